"""`oxyplan study`: the paper's studies, as a table and a chart."""

from collections.abc import Callable, Sequence
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from oxyplan_adapters.cli.case_options import CaseArgument, DeviationOption, load_case
from oxyplan_adapters.cli.options import JsonOption, PlotOption
from oxyplan_adapters.cli.output import print_json, print_table, progress, say

if TYPE_CHECKING:
    from oxyplan.paper.studies import BudgetRow, RampRow, RobustnessRow


Kind = StrEnum("Kind", ["budget", "ramp", "robustness"])
_KINDS = (
    "budget: each risk and budget_cap. ramp: slower and faster ASUs. "
    "robustness: deterministic against robust plans in random shifts."
)


def study(
    kind: Annotated[Kind, typer.Argument(help=_KINDS)],
    case_file: CaseArgument,
    deviation: DeviationOption = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run one of the paper's studies on a case."""
    from oxyplan.paper import studies
    from oxyplan_adapters.charts import studies as charts
    from oxyplan_adapters.charts.page import save

    parts: dict[str, tuple[Callable[..., Any], ...]] = {
        "budget": (studies.budget_study, charts.budget_figure, _budget_table),
        "ramp": (studies.ramp_study, charts.ramp_figure, _ramp_table),
        "robustness": (studies.robustness_study, charts.robustness_figure, _robustness_table),
    }
    run, figure, table = parts[kind]
    case = load_case(case_file, deviation)
    with progress(f"{kind} study") as advance:
        rows = run(case, advance)
    if plot:
        save(figure(case, rows), plot)
    if as_json:
        documents = [row.model_dump(mode="json") for row in rows]
        print_json({"study": kind, "deviation": case.deviation, "rows": documents})
    else:
        say(f"The {kind} study of {case.name}, at a deviation of {case.deviation:g}.")
        say("It uses the published model, as `oxyplan plan --model published` does.")
        table(rows)


def _number(value: float | None) -> str:
    return "infeasible" if value is None else f"{value:,.0f}"


def _budget_table(rows: Sequence["BudgetRow"]) -> None:
    """In two halves, since eleven columns do not fit a terminal."""
    from oxyplan.paper.studies import GRID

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
