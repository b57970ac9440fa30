"""The charts of a backtest's report."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs
from plotly.subplots import make_subplots

from oxyplan.evaluate.conditions import MINUTE
from oxyplan.evaluate.losses import Loss
from oxyplan.evaluate.saving_range import Saving
from oxyplan.plant.charges import Array
from oxyplan.plant.conversion import per_hour
from oxyplan.plant.headers import HolderSettings
from oxyplan.plant.horizon import Calendar
from oxyplan.plant.kinds.asu import ASU
from oxyplan.plant.kinds.furnace import FURNACE
from oxyplan.plant.signals import HOLDER
from oxyplan_adapters.backtest.backtest import AS_OPERATED, OXYPLAN, Backtest
from oxyplan_adapters.backtest.rivals import LEVEL_CONTROLLER
from oxyplan_adapters.backtest.tables import TITLES
from oxyplan_adapters.charts.page import ACCENT, INK, LIMIT, MUTED, SERIES, label

_COLOURS = {OXYPLAN: ACCENT, AS_OPERATED: SERIES[3], LEVEL_CONTROLLER: MUTED}
_MOST_POINTS = 6_000
_MINUTES_BEFORE, _MINUTES_AFTER = 120, 45
# Single blows would hide whether demand as a whole was above the supply.
_DEMAND_MEAN_MINUTES = 15


def script() -> str:
    return f"<script>{get_plotlyjs()}</script>"


def saving_by_shift(result: Backtest, saving: Saving) -> Any:
    starts, saved = np.array(saving.by_shift).T
    lengths = np.diff(starts, append=result.trial.end)
    bars = go.Bar(
        x=_times(result, starts),
        y=saved.round(),
        width=900 * lengths,  # in milliseconds, with a tenth left as a gap
        offset=0,
        marker_color=np.where(saved >= 0, ACCENT, LIMIT).tolist(),
        name="saved",
    )
    economics = result.trial.site.economics
    return _styled(go.Figure(bars), label(economics.currency if economics else ""), 260)


def losses_adding_up(result: Backtest) -> Any:
    figure = go.Figure()
    for name in dict.fromkeys((result.baseline, LEVEL_CONTROLLER, OXYPLAN)):
        run = result.outcomes[name].run_result
        lost = np.cumsum(run.vented_nm3 + run.made_up_nm3)
        shown = np.unique(np.linspace(0, len(lost) - 1, _MOST_POINTS // 6).astype(int))
        line = {"color": _COLOURS[name], "width": 3.5 if name == OXYPLAN else 1.8}
        times = _step_ends(result, shown)
        figure.add_scatter(
            x=times, y=lost[shown].round(), name=TITLES[name], line=line, mode="lines"
        )
    return _styled(figure, "Nm³").update_yaxes(rangemode="tozero")


def levels(result: Backtest) -> Any:
    figure, holder = go.Figure(), result.trial.site.holder
    for name in (result.baseline, OXYPLAN):
        level = result.outcomes[name].run_result.level_nm3
        shown = _extremes(level)
        figure.add_scatter(
            x=_step_ends(result, shown),
            y=_gauge(holder, level[shown]),
            name=TITLES[name],
            mode="lines",
            line={"color": _COLOURS[name], "width": 1.2},
            opacity=1 if name == OXYPLAN else 0.7,
        )
    _add_limits(figure, holder)
    return _styled(figure, _gauge_unit(holder))


def around_loss(result: Backtest, loss: Loss) -> Any:
    """The demand and the loads above, and the level below, with the loss shaded."""
    run, trial = result.run_with_losses, result.trial
    first = max(0, round((loss.start - trial.start) / MINUTE) - _MINUTES_BEFORE)
    last = min(trial.minutes, round((loss.end - trial.start) / MINUTE) + _MINUTES_AFTER)
    steps = np.arange(first, last, 1 + (last - first) // _MOST_POINTS)
    times, figure = _step_ends(result, steps), make_subplots(2, 1, True, vertical_spacing=0.05)

    def flow(name: str, volumes: Array, colour: str, **style: object) -> None:
        flows = (volumes[steps] * per_hour(1, MINUTE)).round()
        line = {"color": colour, "width": 1.3, **style}
        figure.add_scatter(
            x=times, y=flows, name=label(name), line=line, mode="lines", row=1, col=1
        )

    totals, ends = np.append(0, np.cumsum(run.demand)), np.arange(trial.minutes) + 1
    begins = np.maximum(ends - _DEMAND_MEAN_MINUTES, 0)
    mean_demand = (totals[ends] - totals[begins]) / (ends - begins)
    flow(f"all demand, {_DEMAND_MEAN_MINUTES} min mean", mean_demand, INK)
    flow("all ASUs", run.total(ASU), ACCENT, width=3)
    for place, asu in enumerate(run.plant.of_kind(ASU)):
        flow(asu.name, run.setpoints[asu], SERIES[1 + place % 4])
    if run.plant.of_kind(FURNACE):
        flow("furnaces", run.total(FURNACE), MUTED, dash="dot")
    name = loss.header if loss.header in trial.site.holders else HOLDER
    holder, line = trial.site.holders[name], {"color": SERIES[3], "width": 2}
    level = _gauge(holder, run.levels[name][steps])
    figure.add_scatter(x=times, y=level, name=label(name), line=line, mode="lines", row=2, col=1)
    _add_limits(figure, holder, row=2, col=1)
    begin, end = _times(result, (loss.start, loss.end))
    figure.add_vrect(begin, end, fillcolor=LIMIT, opacity=0.08, line_width=0)
    return _styled(figure, "Nm³/h", 380).update_yaxes(title=_gauge_unit(holder), row=2, col=1)


def _add_limits(figure: Any, holder: HolderSettings, **place: int) -> None:
    for limit in _gauge(holder, np.array([holder.min_nm3, holder.max_nm3])):
        figure.add_hline(limit, line={"color": LIMIT, "width": 1}, **place)


def _gauge(holder: HolderSettings, level_nm3: Array) -> Array:
    """As dispatchers read it."""
    if holder.pressure is None:
        return level_nm3.round()
    return np.array(list(map(holder.pressure.scale.pressure, level_nm3))).round(3)


def _gauge_unit(holder: HolderSettings) -> str:
    return holder.pressure.scale.unit if holder.pressure else "Nm³"


def _extremes(level: Array) -> Any:
    """The steps to draw: each stretch's lowest and highest, so that no touch is thinned away."""
    stretches = np.array_split(np.arange(len(level)), min(len(level), _MOST_POINTS // 2))
    return np.unique([s[[level[s].argmin(), level[s].argmax()]] for s in stretches])


def _step_ends(result: Backtest, minutes: Any) -> list[str]:
    return _times(result, result.trial.start + MINUTE * (minutes + 1))


def _times(result: Backtest, times: Iterable[float]) -> list[str]:
    return list(map(Calendar(result.trial.site.plant).date_label, map(float, times)))


def _styled(figure: Any, unit: str, height: int = 320) -> Any:
    return figure.update_layout(
        template="plotly_white",
        font={"color": INK, "size": 14},
        height=height,
        margin={"l": 0, "r": 10, "t": 30, "b": 0},
        legend={"orientation": "h", "y": 1.02, "yanchor": "bottom"},
        hovermode="x unified",
        yaxis={"title": unit},
    ).update_yaxes(tickformat=",~f")
