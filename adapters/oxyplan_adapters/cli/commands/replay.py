"""`oxyplan replay`: one recorded shift in closed loop."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from oxyplan_adapters.cli.case_options import CaseArgument, load_case, print_periods
from oxyplan_adapters.cli.options import JsonOption, PlotOption
from oxyplan_adapters.cli.output import print_json, say

if TYPE_CHECKING:
    from oxyplan.evaluate.replay import Replay
    from oxyplan.plant.case import Case


class PolicyName(StrEnum):
    trim = "trim"
    published = "published"
    deterministic = "deterministic"


def replay(
    case_file: CaseArgument,
    actual_file: Annotated[
        Path, typer.Argument(metavar="ACTUAL.csv", help="What was drawn in each period.")
    ],
    policy: Annotated[
        PolicyName, typer.Option(help="Trim each period, or hold one of the paper's plans.")
    ] = PolicyName.trim,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run the service's control code over a recorded shift, seeing only the past."""
    from oxyplan.evaluate.replay import replay as replay_shift
    from oxyplan_adapters.files.actuals import read_actual

    case = load_case(case_file)
    result = replay_shift(case, read_actual(actual_file, case), policy.value)
    if plot:
        from oxyplan_adapters.charts.horizon import replay_figure
        from oxyplan_adapters.charts.page import save

        save(replay_figure(case, result), plot)
    if as_json:
        print_json(result.model_dump(mode="json"))
    else:
        _show(case, result)


def _show(case: "Case", result: "Replay") -> None:
    from oxyplan.optimise.explain.wording import flow_nm3_h

    rates = {
        f"{name}\nrate": [f"{rate:.3f}" for rate in path] for name, path in result.rates.items()
    }
    print_periods(case, result, rates if len(rates) <= 2 else {})
    say(f"Replay of {case.name} with the {result.policy} policy, on schedule {result.scenario}")
    say(f"Realised objective: {result.objective:,.0f}")
    if result.cost:
        say(f"Cost: {result.cost.total:,.0f} {result.cost.currency}")
    say(f"Lost oxygen: {result.lost:,.0f} Nm³")
    say(
        f"Setpoint movement in all: {flow_nm3_h(case, result.load_movement):,.0f} Nm³/h on the "
        f"ASUs, {result.rate_movement:.2f} on the furnace rates"
    )
