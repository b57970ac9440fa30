"""A backtest as a page for a manager: the verdict first, then the evidence."""

from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import plotly.graph_objects as go

from oxyplan.errors import InputError
from oxyplan.evaluate.results import RunResult
from oxyplan.plant.horizon import Calendar
from oxyplan_adapters.backtest import report
from oxyplan_adapters.backtest.backtest import OXYPLAN, Backtest
from oxyplan_adapters.charts.page import ACCENT, INK, LIMIT, MUTED, SERIES

_COLOURS = {
    OXYPLAN: ACCENT,
    "as_operated": SERIES[3],
    "level_controller": MUTED,
    "plain_resolve": SERIES[2],
    "foresight": SERIES[1],
}
_MOST_POINTS = 6_000
_LIMITS = (
    "This is a calculation, not a measurement. It takes it that every plan is approved at once, "
    "that each unit follows its setpoint, and that no ASU or meter fails."
)
_STYLE = f"""
body {{ font: 16px/1.5 system-ui, sans-serif; color: {INK}; max-width: 62rem; margin: 2rem auto;
  padding: 0 1rem }}
h1 {{ margin-bottom: 0 }} h2 {{ margin: 2rem 0 .3rem; font-size: 1.2rem }}
.aside {{ color: #565e65; font-size: .9rem; margin: .2rem 0 }}
.verdict {{ font-size: 1.2rem; border-left: 4px solid {ACCENT}; padding-left: 1rem }}
.notes {{ background: #fdf6e3; padding: .6rem 1rem .6rem 2rem }}
table {{ border-collapse: collapse; margin: .6rem 0; font-variant-numeric: tabular-nums }}
th, td {{ padding: .25rem .9rem; border-bottom: 1px solid #dde1e4; text-align: right }}
th:first-child, td:first-child {{ text-align: left; white-space: pre; padding-left: 0 }}
.comparison td:nth-child(2) {{ font-weight: 600 }} .words td {{ text-align: left }}
"""


def save_report(result: Backtest, path: Path) -> None:
    notes = "".join(f"<li>{escape(note)}</li>" for note in result.notes)
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>Backtest: {escape(report.title(result))}</title><style>{_STYLE}</style>",
        "<h1>What oxyplan would have saved</h1>",
        _aside(report.title(result)),
        f'<p class="verdict">{"<br>".join(map(escape, report.verdict(result)))}</p>',
        f'<ul class="notes">{notes}</ul>' if notes else "",
        *_costs(result),
        "<h2>Oxygen lost, adding up over time</h2>",
        _aside("Vented when the holder was full, or made up from liquid when it was empty."),
        _chart(_losses(result), "losses", with_script=True),
        "<h2>Side by side</h2>",
        _table(report.comparison(result), "comparison"),
        *map(_aside, report.legend(result)),
        "<h2>The gasholder</h2>",
        _aside("Oxygen is lost wherever a line touches a red limit. Drag to zoom in."),
        _chart(_levels(result), "levels"),
        "<h2>What a dispatcher would have met</h2>",
        _table(report.control_room(result), "words"),
    ]
    if result.calibration:
        parts += [
            "<h2>Can a plan's stated risk be believed?</h2>",
            _aside(
                "Each plan states its chance of touching a limit. It should come true as often."
            ),
            _table(report.chances(result), "chances"),
        ]
    parts.append(_aside(_LIMITS))
    try:
        path.write_text("\n".join(parts), encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write the report to {path}: {error.strerror}") from None


def _losses(result: Backtest) -> Any:
    figure = go.Figure()
    for name, title in report.TITLES.items():
        if outcome := result.outcomes.get(name):
            run_result = outcome.run_result
            lost = np.cumsum(run_result.vented_nm3 + run_result.made_up_nm3)
            shown = np.unique(np.linspace(0, len(lost) - 1, _MOST_POINTS // 6).astype(int))
            line = {"color": _COLOURS[name], "width": 3.5 if name == OXYPLAN else 1.8}
            times = _times(result, run_result, shown)
            figure.add_scatter(x=times, y=lost[shown].round(), name=title, line=line, mode="lines")
    return figure.update_yaxes(rangemode="tozero")


def _levels(result: Backtest) -> Any:
    figure, holder = go.Figure(), result.trial.site.holder
    for name in ("level_controller", OXYPLAN):
        run_result = result.outcomes[name].run_result
        shown = _extremes(run_result)
        figure.add_scatter(
            x=_times(result, run_result, shown),
            y=run_result.level_nm3[shown].round(),
            name=report.TITLES[name],
            mode="lines",
            line={"color": _COLOURS[name], "width": 1.2},
            opacity=1 if name == OXYPLAN else 0.55,
        )
    for level in (holder.min_nm3, holder.max_nm3):
        figure.add_hline(level, line={"color": LIMIT, "width": 1})
    return figure.add_hline(holder.target_nm3, line={"color": INK, "width": 1, "dash": "dot"})


def _extremes(run_result: RunResult) -> Any:
    """The steps to draw: each stretch's lowest and highest, so that no touch is thinned away."""
    level = run_result.level_nm3
    stretches = np.array_split(np.arange(len(level)), min(len(level), _MOST_POINTS // 2))
    return np.unique([s[[level[s].argmin(), level[s].argmax()]] for s in stretches])


def _times(result: Backtest, run_result: RunResult, steps: Any) -> list[str]:
    calendar = Calendar(result.trial.site.plant)
    ends = run_result.start + run_result.step_seconds * (steps + 1)
    return [f"{calendar.local(time):%Y-%m-%d %H:%M}" for time in ends.tolist()]


def _chart(figure: Any, name: str, *, with_script: bool = False) -> str:
    figure.update_layout(
        template="plotly_white",
        font={"color": INK, "size": 14},
        height=360,
        margin={"l": 0, "r": 10, "t": 30, "b": 0},
        legend={"orientation": "h", "y": 1.12},
        hovermode="x unified",
        yaxis={"title": "Nm³", "tickformat": ",.0f"},
    )
    config = {"displaylogo": False}
    return str(
        figure.to_html(full_html=False, include_plotlyjs=with_script, config=config, div_id=name)
    )


def _aside(text: str) -> str:
    return f'<p class="aside">{escape(text)}</p>'


def _costs(result: Backtest) -> list[str]:
    if (costs := report.costs(result)) is None:
        return []
    return [
        "<h2>What it would have cost</h2>",
        _table(costs, "comparison"),
        _aside(report.COSTS_MEANING),
    ]


def _table(table: report.Table, kind: str) -> str:
    rows = [[f"<th>{escape(cell)}</th>" for cell in table.headers]] if kind != "words" else []
    rows += [[f"<td>{escape(cell)}</td>" for cell in row] for row in table.rows]
    return f'<table class="{kind}">{"".join("<tr>" + "".join(r) + "</tr>" for r in rows)}</table>'
