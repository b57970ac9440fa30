"""One chart for each of the paper's studies."""

from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go

from oxyplan.paper.studies import GRID, SHIFTS, BudgetRow, RampRow, RobustnessRow
from oxyplan.plant.case import Case
from oxyplan_adapters.charts.page import ACCENT, LIMIT, MUTED, label


def _titled(figure: Any, case: Case, title: str, x_title: str, y_title: str) -> Any:
    return figure.update_layout(
        title=label(f"{title}: {case.name}, deviation {case.deviation:g}"),
        xaxis_title=x_title,
        yaxis_title=y_title,
    )


def budget_figure(case: Case, rows: Sequence[BudgetRow]) -> Any:
    cells = {(row.risk, row.budget_cap): row.objective for row in rows}
    heatmap = go.Heatmap(
        x=GRID,
        y=GRID,
        z=[[cells[risk, cap] for cap in GRID] for risk in GRID],
        colorscale=[[0, "#e8eef4"], [1, ACCENT]],
        colorbar_title="Objective",
        texttemplate="%{z:.3s}",
        hoverongaps=False,
    )
    figure = go.Figure(heatmap)
    for row in rows:
        if row.objective is None:
            figure.add_annotation(
                x=row.budget_cap, y=row.risk, text="infeasible", showarrow=False, font_color=LIMIT
            )
    figure.update_xaxes(tickvals=GRID, showgrid=False, zeroline=False)
    figure.update_yaxes(tickvals=GRID, showgrid=False, zeroline=False)
    return _titled(figure, case, "The price of protection", "budget_cap", "risk")


def ramp_figure(case: Case, rows: Sequence[RampRow]) -> Any:
    line = go.Scatter(
        x=[row.ramp for row in rows], y=[row.objective for row in rows], mode="lines+markers"
    )
    figure = go.Figure(line).update_yaxes(tickformat=",.0f")
    return _titled(figure, case, "What faster ASUs earn", "Ramp, Nm³ per period", "Objective")


def robustness_figure(case: Case, rows: Sequence[RobustnessRow]) -> Any:
    figure = go.Figure().update_yaxes(tickformat=",.0f")
    for plan, colour in (("deterministic", MUTED), ("robust", ACCENT)):
        own = [row for row in rows if row.plan == plan]
        figure.add_scatter(
            x=[row.level for row in own],
            y=[row.mean for row in own],
            error_y={"array": [2 * (row.sd or 0) for row in own]},
            name=plan if own[0].mean is not None else f"{plan} (infeasible)",
            mode="lines+markers",
            line_color=colour,
        )
    figure.update_xaxes(tickvals=[row.level for row in rows], tickformat=",.0f")
    title = f"{SHIFTS:,} random shifts"
    return _titled(figure, case, title, "Starting level, Nm³", "Realised objective, mean ± 2 sd")
