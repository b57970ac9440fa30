"""`oxyplan plan`: one plan, offline."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from oxyplan.errors import InputError
from oxyplan_adapters.cli.case_options import (
    CaseArgument,
    DeviationOption,
    load_case,
    print_periods,
)
from oxyplan_adapters.cli.options import JsonOption, PlotOption, SolverName
from oxyplan_adapters.cli.output import print_json, say, warn

if TYPE_CHECKING:
    from oxyplan.optimise.plan.result import Plan
    from oxyplan.plant.case import Case


class ModelName(StrEnum):
    operating = "operating"
    published = "published"


def plan(
    case_file: CaseArgument,
    model: Annotated[
        ModelName, typer.Option(help="The model that drives a plant, or the paper's.")
    ] = ModelName.operating,
    solver: Annotated[SolverName, typer.Option(help="The solver.")] = SolverName.highs,
    scenario: Annotated[str | None, typer.Option(help="Plan for this schedule.")] = None,
    deviation: DeviationOption = None,
    time_limit: Annotated[float, typer.Option(help="Seconds that the solver may take.")] = 30,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Make and explain one plan. Exits 1 if the published model is infeasible."""
    if model is ModelName.published:
        from oxyplan.paper.published import published_plan as make_plan
    else:
        from oxyplan.optimise.plan.planner import make_plan

    if not time_limit > 0:
        raise InputError(f"--time-limit must be above 0, not {time_limit:g}")
    case = load_case(case_file, deviation)
    result = make_plan(case, solver=solver.value, time_limit_s=time_limit, scenario=scenario)
    if plot and result.status == "infeasible":
        warn(f"There is no plan to draw in {plot}.")
    elif plot:
        from oxyplan_adapters.charts.horizon import plan_figure
        from oxyplan_adapters.charts.page import save

        save(plan_figure(case, result), plot)
    if as_json:
        print_json(result.model_dump(mode="json"))
    else:
        _show(case, result)
    if result.status == "infeasible":
        raise typer.Exit(1)


def _show(case: "Case", result: "Plan") -> None:
    if result.objective is not None:
        protection = [f"±{each:,.0f}" for each in result.protection]
        print_periods(case, result, {"Protection\nNm³": protection})
        status = result.status.replace("_", " ")
        say(f"Plan for {case.name}, {result.model} model: {status}")
        say(f"Objective: {result.objective:.1f}")
        if result.rates:
            rates = ", ".join(f"{name} {rate:.3f}" for name, rate in result.rates.items())
            say(f"Furnace rates: {rates}")
        say()
    for sentence in result.explanation:
        say(sentence)
