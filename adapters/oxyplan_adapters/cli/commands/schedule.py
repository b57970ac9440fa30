"""`oxyplan schedule`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from oxyplan_adapters.cli.file_options import (
    DayFirstOption,
    DecimalOption,
    EncodingOption,
    TimeZoneOption,
    zone_named,
)
from oxyplan_adapters.cli.heat_options import (
    CancelledOption,
    ColumnOption,
    DateOption,
    OxygenPerHeatOption,
    OxygenPerTonneOption,
    StageOption,
    heat_format,
)
from oxyplan_adapters.cli.options import JsonOption, PlotOption, SolverName

_DAY_MINUTES = 24 * 60


class Engine(StrEnum):
    CPSAT = "cpsat"
    MILP = "milp"


def _minutes(name: str, least: int, text: str) -> object:
    return typer.Option(name, min=least, max=_DAY_MINUTES, metavar="MINUTES", help=text)


def schedule(
    heats: Annotated[Path, typer.Argument(help="The heat plan, as CSV or a workbook.")],
    capacity: Annotated[
        int, typer.Option(min=1, max=100, metavar="N", help="The most oxygen tasks at one time.")
    ],
    keep_times: Annotated[
        bool,
        typer.Option("--keep-times", help="Keep the file's times, as far as the capacity allows."),
    ] = False,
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
    decimal: DecimalOption = None,
    config: Annotated[
        Path | None,
        typer.Option("--config", "-c", help="Read the plan as this plant's service would."),
    ] = None,
    column: ColumnOption = None,
    stage: StageOption = None,
    cancelled: CancelledOption = None,
    oxygen_per_tonne: OxygenPerTonneOption = None,
    oxygen_per_heat: OxygenPerHeatOption = None,
    date: DateOption = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Time a heat plan for one capacity, and give the oxygen demand that follows."""
    from oxyplan.errors import InputError
    from oxyplan.paper.makespan.scheduler import make_schedule
    from oxyplan.shop import advice
    from oxyplan.shop.rules import ShopRules
    from oxyplan_adapters.cli.output import warn
    from oxyplan_adapters.cli.schedule_report import ScheduleReport
    from oxyplan_adapters.files.heats import read_heats

    if not 0 <= time_limit < float("inf"):
        raise InputError("--time-limit: must be a number of seconds, 0 or more")
    if solver != SolverName.highs and engine != Engine.MILP:
        raise InputError("--solver: only --engine milp uses it")
    if keep_times and engine != Engine.CPSAT:
        raise InputError("--engine: with --keep-times there is no search")
    zone, configured = zone_named(time_zone), None
    if config:
        from oxyplan_adapters.config.load import load_config

        plant = load_config(config)
        zone, configured = zone or plant.plant.zone, plant.heat_plan
    form = heat_format(
        configured,
        column,
        stage,
        encoding=encoding,
        day_first=day_first,
        decimal=decimal,
        cancelled=cancelled,
        oxygen_nm3_per_t=oxygen_per_tonne,
        oxygen_nm3_per_heat=oxygen_per_heat,
    )
    reading = read_heats(heats, zone=zone, form=form, day=date.date() if date else None)
    rules = ShopRules(
        cast_setup_minutes=cast_setup,
        longest_wait_minutes=longest_wait,
        blow_start_minutes=blow_start,
        blow_minutes=blow,
    )
    try:
        if keep_times:
            timed = advice.keep_times(reading.plan, rules, capacity)
        else:
            timed = make_schedule(
                reading.plan, rules, capacity, time_limit_s=time_limit, engine=engine, solver=solver
            )
        report = ScheduleReport(timed, rules, period, zone)
    except InputError as error:
        raise InputError(f"{heats}: {error}") from None
    if plot:
        report.plot(plot)
    if as_json:
        report.print_json(reading)
    else:
        report.print_tables(reading)
    for broken in reading.plan.set_aside:
        warn(
            f"warning: heat {broken.heat} is set aside, and its oxygen not counted: {broken.cause}"
        )
