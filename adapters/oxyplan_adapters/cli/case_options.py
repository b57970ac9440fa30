"""What the commands that work on a case file share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from oxyplan.errors import InputError
from oxyplan_adapters.cli.output import print_table

if TYPE_CHECKING:
    from oxyplan.evaluate.replay import Replay
    from oxyplan.optimise.plan.result import Plan
    from oxyplan.plant.case import Case

CaseArgument = Annotated[Path, typer.Argument(metavar="CASE.json", help="The case file.")]
DeviationOption = Annotated[
    float | None, typer.Option(help="Use this instead of the case's `deviation`, as in 0.08.")
]


def load_case(path: Path, deviation: float | None = None) -> "Case":
    from oxyplan_adapters.files.cases import read_case

    if deviation is not None and not 0 <= deviation <= 1:
        raise InputError(f"--deviation must be between 0 and 1, not {deviation:g}")
    case = read_case(path)
    return case if deviation is None else case.model_copy(update={"deviation": deviation})


def print_periods(case: "Case", result: "Plan | Replay", extra: dict[str, list[str]]) -> None:
    """One row for each period. Many ASUs are summed, so that the table fits a terminal."""
    from oxyplan.optimise.explain.wording import flow_nm3_h, period_name

    loads = dict(result.loads)
    if len(loads) > 2:
        loads = {"All ASUs": tuple(map(sum, zip(*loads.values(), strict=True)))}
    columns = {"Period": [period_name(case, t) for t in range(case.periods)]}
    liquefier = [("Liquefier", result.liquefied)] if result.liquefied else []
    for name, series in (*loads.items(), ("Demand", result.demand), *liquefier):
        columns[f"{name}\nNm³/h"] = [f"{flow_nm3_h(case, value):,.0f}" for value in series]
    columns["Level\nNm³"] = [f"{level:,.0f}" for level in result.level]
    columns |= extra
    for name, series in (("Vent", result.vent), ("Make-up", result.makeup)):
        if max(series) >= 0.5:
            columns[f"{name}\nNm³"] = _losses(series)
    print_table(list(columns), zip(*columns.values(), strict=True))
    if result.headers:
        _print_network(case, result, columns["Period"])


def _print_network(case: "Case", result: "Plan | Replay", periods: list[str]) -> None:
    """A table of its own, so that each fits a terminal."""
    from oxyplan.optimise.explain.wording import flow_nm3_h

    columns = {"Period": periods}
    for name, flows in result.links.items():
        columns[f"{name}\nNm³/h"] = [f"{flow_nm3_h(case, flow):,.0f}" for flow in flows]
    for name, header in result.headers.items():
        if header.level:
            columns[f"{name}\nlevel Nm³"] = [f"{level:,.0f}" for level in header.level]
        for title, series in (("vent", header.vent), ("short", header.shortage)):
            if max(series) >= 0.5:
                columns[f"{name}\n{title} Nm³"] = _losses(series)
    print_table(list(columns), zip(*columns.values(), strict=True))


def _losses(series: tuple[float, ...]) -> list[str]:
    return [f"{lost:,.0f}" if lost >= 0.5 else "" for lost in series]
