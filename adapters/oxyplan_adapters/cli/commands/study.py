"""`oxyplan study`: the paper's studies, as a table and a chart."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from oxyplan_adapters.cli.case_options import CaseArgument, DeviationOption, load_case
from oxyplan_adapters.cli.options import JsonOption, PlotOption
from oxyplan_adapters.cli.output import print_json, print_table, progress, say

if TYPE_CHECKING:
    from oxyplan.distribution.studies import BudgetRow, RampRow, RobustnessRow
    from oxyplan.plant.case import Case


def register(app: typer.Typer) -> None:
    studies = typer.Typer(no_args_is_help=True, help="Run one of the paper's studies on a case.")
    for command in (budget, ramp, robustness):
        studies.command()(command)
    app.add_typer(studies, name="study")


def budget(
    case_file: CaseArgument,
    deviation: DeviationOption = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """The objective for each risk and budget_cap from 0 to 0.5."""
    from oxyplan.distribution.studies import budget_study
    from oxyplan_adapters.charts.studies import budget_figure

    case = load_case(case_file, deviation)
    _run("budget", case, budget_study, budget_figure, _budget_table, plot, as_json)


def ramp(
    case_file: CaseArgument,
    deviation: DeviationOption = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """The objective as the ASUs' ramps grow from nothing."""
    from oxyplan.distribution.studies import ramp_study
    from oxyplan_adapters.charts.studies import ramp_figure

    case = load_case(case_file, deviation)
    _run("ramp", case, ramp_study, ramp_figure, _ramp_table, plot, as_json)


def robustness(
    case_file: CaseArgument,
    deviation: DeviationOption = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Deterministic against robust plans, over 1,000 random shifts from five starting levels."""
    from oxyplan.distribution.studies import robustness_study
    from oxyplan_adapters.charts.studies import robustness_figure

    case = load_case(case_file, deviation)
    _run("robustness", case, robustness_study, robustness_figure, _robustness_table, plot, as_json)


def _run(
    name: str,
    case: "Case",
    study: Callable[..., Sequence[Any]],
    figure: Callable[..., Any],
    table: Callable[..., None],
    plot: Path | None,
    as_json: bool,
) -> None:
    from oxyplan_adapters.charts.page import save

    with progress(f"{name} study") as advance:
        rows = study(case, advance)
    if plot:
        save(figure(case, rows), plot)
    if as_json:
        documents = [row.model_dump(mode="json") for row in rows]
        print_json({"study": name, "deviation": case.deviation, "rows": documents})
    else:
        say(f"The {name} study of {case.name}, at a deviation of {case.deviation:g}")
        table(rows)


def _number(value: float | None) -> str:
    return "infeasible" if value is None else f"{value:,.0f}"


def _budget_table(rows: Sequence["BudgetRow"]) -> None:
    """In two halves, since eleven columns do not fit a terminal."""
    from oxyplan.distribution.studies import GRID

    cells = {(row.risk, row.budget_cap): row.objective for row in rows}
    for caps in (GRID[:5], GRID[5:]):
        print_table(
            ["risk", *(f"cap {cap:.2f}" for cap in caps)],
            ([f"{risk:.2f}", *(_thousands(cells[risk, cap]) for cap in caps)] for risk in GRID),
        )
    say("Objectives are in thousands. A dash is infeasible.")


def _thousands(value: float | None) -> str:
    return "–" if value is None else f"{value / 1000:,.1f}"


def _ramp_table(rows: Sequence["RampRow"]) -> None:
    print_table(
        ["Schedule", "Ramp\nNm³ per period", "Objective"],
        ([row.scenario or "", f"{row.ramp:,.6g}", _number(row.objective)] for row in rows),
    )


def _robustness_table(rows: Sequence["RobustnessRow"]) -> None:
    def figures(row: "RobustnessRow") -> list[str]:
        if row.sd is None:
            return ["infeasible", "", "", ""]
        spread = f"±{2 * row.sd:,.0f}"
        return [_number(row.mean), spread, f"{row.share_with_loss:.1%}", _number(row.mean_lost)]

    print_table(
        [
            "Plan",
            "Start\nNm³",
            "Realised\nobjective",
            "2 sd",
            "Shifts\nwith loss",
            "Mean lost\nNm³",
        ],
        ([row.plan, _number(row.level), *figures(row)] for row in rows),
    )
