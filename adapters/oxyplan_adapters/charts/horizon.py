"""A plan or a replayed shift: the level, supply against demand, and each setpoint."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from oxyplan.evaluate.replay import Replay
from oxyplan.optimise.explain.wording import flow_nm3_h
from oxyplan.optimise.plan.result import Plan
from oxyplan.plant.case import Case, Gasholder
from oxyplan_adapters.charts.page import ACCENT, BAND, INK, LIMIT, MUTED, SERIES, label

_MOST_TICKS = 16


def plan_figure(case: Case, plan: Plan) -> Any:
    status = plan.status.replace("_", " ")
    title = f"Plan for {case.name}: {plan.model} model, schedule {plan.scenario}, {status}"
    figure = _figure(case, plan, plan.rate_paths, title)
    _draw_protection(figure, case, 1, case.gasholder, plan.level, plan.protection)
    for row, name, store in _stores(case, plan, plan.rate_paths):
        header = plan.headers[name]
        _draw_protection(figure, case, row, store, header.level, header.protection)
    return figure


def _draw_protection(
    figure: Any,
    case: Case,
    row: int,
    store: Gasholder,
    levels: Sequence[float],
    widths: Sequence[float],
) -> None:
    level, protection = np.array([store.level, *levels]), np.array([0, *widths])
    low, high = _as_read(store, level - protection), _as_read(store, level + protection)
    edge = {"x": _edges(case), "mode": "lines", "line_width": 0, "legendgroup": "band"}
    figure.add_trace(go.Scatter(y=low, name="Lowest", showlegend=False, **edge), row, 1)
    band = {"fill": "tonexty", "fillcolor": BAND, "showlegend": row == 1}
    figure.add_trace(go.Scatter(y=high, name="Protection", **band, **edge), row, 1)


def replay_figure(case: Case, replay: Replay) -> Any:
    title = f"Replay of {case.name}: {replay.policy} policy, schedule {replay.scenario}"
    return _figure(case, replay, replay.rates, title)


def _figure(
    case: Case, result: Plan | Replay, rates: Mapping[str, Sequence[float]], title: str
) -> Any:
    quantity = "Pressure" if case.gasholder.pressure else "Level"
    axes = [
        f"{quantity}, {_unit(case.gasholder)}",
        "Flow, Nm³/h",
        "ASU load, Nm³/h",
        "Furnace rate",
    ][: 4 if rates else 3]
    heights, stores = [3, 2, 2, 1.5][: len(axes)], _stores(case, result, rates)
    axes += [f"{label(name)}, {_unit(store)}" for _, name, store in stores]
    axes += ["Between headers, Nm³/h"] * bool(result.headers)
    heights += [2] * (len(axes) - len(heights))
    figure = make_subplots(
        rows=len(axes),
        shared_xaxes=True,
        vertical_spacing=0.16 / max(4, len(axes)),
        row_heights=heights,
    )
    _draw_level(figure, case, 1, quantity, case.gasholder, result.level)
    _mark_losses(figure, case, result)
    for row, name, store in stores:
        _draw_level(figure, case, row, label(name), store, result.headers[name].level)
    to_hourly = flow_nm3_h(case, 1.0)
    supply = np.sum(list(result.loads.values()), axis=0)
    _draw_steps(figure, case, 2, "Demand", to_hourly * np.array(result.demand), MUTED)
    _draw_steps(figure, case, 2, "Supply", to_hourly * supply, INK)
    setpoints = [(3, name, to_hourly * np.array(path)) for name, path in result.loads.items()]
    setpoints += [(4, name, np.array(path)) for name, path in rates.items()]
    setpoints += [(len(axes), name, to_hourly * np.array(f)) for name, f in result.links.items()]
    for name, header in result.headers.items():
        for loss, lost, dash in (("vent", header.vent, "solid"), ("short", header.shortage, "dot")):
            if max(lost) >= 0.5:
                flow = to_hourly * np.array(lost)
                _draw_steps(figure, case, len(axes), f"{name} {loss}", flow, LIMIT, dash)
    for index, (row, name, values) in enumerate(setpoints):
        # Equal units run alike, so every other line is dashed to let its twin show through.
        dash = "dash" if index % 2 else "solid"
        _draw_steps(figure, case, row, name, values, SERIES[(index + 1) % len(SERIES)], dash)
    pressures = {row for row, _, store in [(1, "", case.gasholder), *stores] if store.pressure}
    for row, axis in enumerate(axes, start=1):
        digits = ".2f" if row in pressures or (rates and row == 4) else ",.0f"
        figure.update_yaxes(title_text=axis, tickformat=digits, row=row)
    _label_time(figure, case, len(axes))
    height = 860 + 180 * max(0, len(axes) - 4)
    return figure.update_layout(
        title=label(title), hovermode="x unified", height=height, legend_x=1.07
    )


def _stores(
    case: Case, result: Plan | Replay, rates: Mapping[str, Sequence[float]]
) -> list[tuple[int, str, Gasholder]]:
    """Each other header that stores gas has a row of its own, below the setpoints."""
    stores = [(h.name, h.gasholder) for h in case.headers if h.gasholder and result.headers]
    return [(row, *store) for row, store in enumerate(stores, start=5 if rates else 4)]


def _unit(store: Gasholder) -> str:
    return store.pressure.unit if store.pressure else "Nm³"


def _as_read(store: Gasholder, level_nm3: Any) -> Any:
    return store.pressure.pressure(level_nm3) if store.pressure else level_nm3


def _edges(case: Case) -> Any:
    """Hours from the start, at the edges of the periods."""
    return np.arange(case.periods + 1) * case.period_minutes / 60


def _draw_level(
    figure: Any, case: Case, row: int, title: str, holder: Gasholder, levels: Sequence[float]
) -> None:
    level = _as_read(holder, np.array([holder.level, *levels]))
    figure.add_trace(
        go.Scatter(x=_edges(case), y=level, name=title, line_color=ACCENT, mode="lines"), row, 1
    )
    for name, value, colour in (
        ("max", holder.max, LIMIT),
        ("target", holder.target, MUTED),
        ("min", holder.min, LIMIT),
    ):
        line = {"color": colour, "width": 1, "dash": "dot"}
        figure.add_hline(
            _as_read(holder, value),
            line=line,
            annotation_text=name,
            annotation_position="right",
            row=row,
        )


def _mark_losses(figure: Any, case: Case, result: Plan | Replay) -> None:
    edges, level = _edges(case), np.array([case.gasholder.level, *result.level])
    for name, lost, symbol in (
        ("Vent", result.vent, "triangle-up"),
        ("Make-up", result.makeup, "triangle-down"),
    ):
        periods = np.flatnonzero(np.array(lost) >= 0.5)
        if len(periods):
            marks = go.Scatter(
                x=edges[periods + 1],
                y=_as_read(case.gasholder, level[periods + 1]),
                name=name,
                mode="markers",
                marker={"color": LIMIT, "symbol": symbol, "size": 10},
                customdata=np.array(lost)[periods],
                hovertemplate="%{customdata:,.0f} Nm³",
            )
            figure.add_trace(marks, 1, 1)


def _draw_steps(
    figure: Any, case: Case, row: int, name: str, values: Any, colour: str, dash: str = "solid"
) -> None:
    line = {"shape": "hv", "color": colour, "dash": dash}
    held_to_end = np.append(values, values[-1])
    trace = go.Scatter(x=_edges(case), y=held_to_end, name=label(name), mode="lines", line=line)
    figure.add_trace(trace, row, 1)


def _label_time(figure: Any, case: Case, last_row: int) -> None:
    title = "Plant time" if case.period_labels else "Hours from the start"
    figure.update_xaxes(title_text=title, row=last_row)
    if case.period_labels:
        stride = -(-case.periods // _MOST_TICKS)
        texts = [label(text) for text in case.period_labels[::stride]]
        figure.update_xaxes(tickvals=_edges(case)[:-1:stride], ticktext=texts)
