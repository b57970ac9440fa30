"""A schedule's Gantt chart, over the oxygen demand that follows from it."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import cycle
from typing import Any

import plotly.graph_objects as go
from plotly.subplots import make_subplots

from oxyplan.shop.demand import blow_window
from oxyplan.shop.heats import STAGES
from oxyplan.shop.rules import ShopRules
from oxyplan.shop.schedule import Schedule, TimedTask
from oxyplan_adapters.charts.page import ACCENT, BAND, INK, SERIES, label

_ROW_PIXELS = 30
_DEMAND_PIXELS = 220
_MARGIN_PIXELS = 180

# The label of each machine's row.
_Rows = dict[tuple[str, str], str]


def draw_schedule(
    schedule: Schedule,
    rules: ShopRules,
    demand: Sequence[float],
    demand_from: int,
    period_minutes: int,
    origin: datetime | None,
) -> Any:
    by_stage = sorted(schedule.tasks, key=lambda task: (STAGES.index(task.stage), task.machine))
    rows = _row_labels(by_stage)
    machines = list(rows.values())
    heights = [_ROW_PIXELS * max(4, len(machines)), _DEMAND_PIXELS]
    figure = make_subplots(rows=2, shared_xaxes=True, row_heights=heights, vertical_spacing=0.04)
    axis = _TimeAxis(origin)
    casts: dict[str, list[TimedTask]] = {}
    for task in schedule.tasks:
        casts.setdefault(task.cast, []).append(task)
    for (cast, tasks), colour in zip(casts.items(), cycle(SERIES)):
        figure.add_trace(_cast_bars(cast, tasks, rows, colour, axis), row=1, col=1)
    figure.add_trace(_blow_marks(schedule, rules, rows, axis), row=1, col=1)
    figure.add_trace(_demand_steps(demand, demand_from, period_minutes, axis), row=2, col=1)
    figure.update_xaxes(type="date" if origin else "linear", showgrid=True)
    figure.update_xaxes(title_text=axis.title, row=2, col=1)
    figure.update_yaxes(type="category", categoryarray=machines[::-1], dtick=1, row=1, col=1)
    figure.update_yaxes(title_text="Oxygen, Nm³/h", rangemode="tozero", row=2, col=1)
    figure.update_layout(
        title=f"Capacity {schedule.capacity}: makespan {schedule.makespan:,} min, "
        f"waiting {schedule.waiting:,} min ({schedule.status})",
        barmode="overlay",
        height=sum(heights) + _MARGIN_PIXELS,
        uniformtext={"minsize": 9, "mode": "hide"},
    )
    return figure


class _TimeAxis:
    """Dates keep the origin's UTC offset, so that a change of the clocks folds no bar."""

    def __init__(self, origin: datetime | None) -> None:
        self._origin = origin.replace(tzinfo=None) if origin else None
        self.title = f"Time, UTC{origin:%z}" if origin else "Minutes"

    def at(self, minute: float) -> datetime | float:
        return self._origin + timedelta(minutes=minute) if self._origin else minute

    def length(self, minutes: float) -> float:
        return minutes * 60_000 if self._origin else minutes

    def text(self, minute: int) -> str:
        time = self.at(minute)
        return f"{time:%H:%M}" if isinstance(time, datetime) else str(minute)


def _row_labels(tasks: Sequence[TimedTask]) -> _Rows:
    """A name that several stages use is shown with its stage."""
    stations = dict.fromkeys(task.station for task in tasks)
    uses = Counter(name for _, name in stations)
    return {(s, name): label(name if uses[name] == 1 else f"{s} {name}") for s, name in stations}


def _cast_bars(
    cast: str, tasks: Sequence[TimedTask], rows: _Rows, colour: str, axis: _TimeAxis
) -> Any:
    return go.Bar(
        name=f"Cast {label(cast)}",
        orientation="h",
        y=[rows[task.station] for task in tasks],
        base=[axis.at(task.start) for task in tasks],
        x=[axis.length(task.end - task.start) for task in tasks],
        text=[label(task.heat) for task in tasks],
        textposition="inside",
        insidetextanchor="middle",
        textangle=0,
        textfont={"color": "white"},
        hovertext=[
            f"{label(task.heat)}, {task.stage}: {axis.text(task.start)} to {axis.text(task.end)}"
            + (f", {task.oxygen_nm3:,.0f} Nm³" if task.oxygen_nm3 else "")
            for task in tasks
        ],
        hoverinfo="text",
        marker={"color": colour, "line": {"color": "white", "width": 1}},
    )


def _blow_marks(schedule: Schedule, rules: ShopRules, rows: _Rows, axis: _TimeAxis) -> Any:
    blows = [(task, *blow_window(task, rules)) for task in schedule.tasks if task.oxygen_nm3]
    return go.Bar(
        name="Drawing oxygen",
        orientation="h",
        y=[rows[task.station] for task, _, _ in blows],
        base=[axis.at(begin) for _, begin, _ in blows],
        x=[axis.length(end - begin) for _, begin, end in blows],
        width=0.16,
        offset=-0.42,
        hoverinfo="skip",
        marker={"color": INK, "line": {"color": "white", "width": 1}},
    )


def _demand_steps(demand: Sequence[float], first: int, minutes: int, axis: _TimeAxis) -> Any:
    flows = [nm3 * 60 / minutes for nm3 in (*demand, *demand[-1:])]
    return go.Scatter(
        name="Demand",
        x=[axis.at(first + period * minutes) for period in range(len(flows))],
        y=flows,
        mode="lines",
        line={"shape": "hv", "color": ACCENT},
        fill="tozeroy",
        fillcolor=BAND,
        hovertemplate="%{y:,.0f} Nm³/h<extra></extra>",
    )
