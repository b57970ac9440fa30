"""`oxyplan schedule`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from oxyplan_adapters.cli.file_options import (
    DayFirstOption,
    EncodingOption,
    TimeZoneOption,
    zone_named,
)
from oxyplan_adapters.cli.options import JsonOption, PlotOption, SolverName

_DAY_MINUTES = 24 * 60


class Engine(StrEnum):
    CPSAT = "cpsat"
    MILP = "milp"


def _minutes(name: str, least: int, text: str) -> object:
    return typer.Option(name, min=least, max=_DAY_MINUTES, metavar="MINUTES", help=text)


def schedule(
    heats: Annotated[Path, typer.Argument(help="The heat plan, as CSV or xlsx.")],
    capacity: Annotated[
        int, typer.Option(min=1, max=100, metavar="N", help="The most oxygen tasks at one time.")
    ],
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="How long to search for a better schedule.")
    ] = 10.0,
    engine: Annotated[Engine, typer.Option(help="The MILP suits small plans only.")] = Engine.CPSAT,
    solver: Annotated[SolverName, typer.Option(help="The MILP's solver.")] = SolverName.highs,
    cast_setup: Annotated[int, _minutes("--cast-setup", 0, "A caster's pause between casts.")] = 60,
    longest_wait: Annotated[
        int | None, _minutes("--longest-wait", 0, "The most that a heat may wait between tasks.")
    ] = None,
    blow_start: Annotated[int, _minutes("--blow-start", 0, "From a task's start to its blow.")] = 0,
    blow: Annotated[
        int | None, _minutes("--blow", 1, "A blow's length, if it ends before its task.")
    ] = None,
    period: Annotated[int, _minutes("--period", 1, "The demand curve's period.")] = 15,
    time_zone: TimeZoneOption = None,
    day_first: DayFirstOption = None,
    encoding: EncodingOption = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Time a heat plan for one capacity, and give the oxygen demand that follows."""
    from oxyplan.errors import InputError
    from oxyplan.steelshop.rules import ShopRules
    from oxyplan.steelshop.scheduler import make_schedule
    from oxyplan_adapters.cli.schedule_report import ScheduleReport
    from oxyplan_adapters.files.heats import read_heat_plan

    if not 0 <= time_limit < float("inf"):
        raise InputError("--time-limit: must be a number of seconds, 0 or more")
    if solver != SolverName.highs and engine != Engine.MILP:
        raise InputError("--solver: only --engine milp uses it")
    zone = zone_named(time_zone)
    plan = read_heat_plan(heats, zone=zone, day_first=day_first, encoding=encoding)
    rules = ShopRules(
        cast_setup_minutes=cast_setup,
        longest_wait_minutes=longest_wait,
        blow_start_minutes=blow_start,
        blow_minutes=blow,
    )
    try:
        timed = make_schedule(
            plan, rules, capacity, time_limit_s=time_limit, engine=engine, solver=solver
        )
        report = ScheduleReport(timed, rules, period, zone)
    except InputError as error:
        raise InputError(f"{heats}: {error}") from None
    if plot:
        report.plot(plot)
    if as_json:
        report.print_json()
    else:
        report.print_tables()
