"""`oxyplan backtest`: what oxyplan would have saved, from a plant's own exports."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from oxyplan.errors import InputError
from oxyplan_adapters.cli.file_options import (
    BadOption,
    DayFirstOption,
    DecimalOption,
    EncodingOption,
    GoodOption,
    ProductionDayOption,
    TimeZoneOption,
    zone_named,
)
from oxyplan_adapters.cli.heat_options import (
    CancelledOption,
    ColumnOption,
    OxygenPerHeatOption,
    OxygenPerTonneOption,
    StageOption,
    heat_format,
)
from oxyplan_adapters.cli.options import (
    DEFAULT_CONFIG,
    ConfigOption,
    EconomicsOption,
    FromOption,
    JsonOption,
    PlotOption,
    RealSlipsOption,
    ToOption,
    plant_time,
)

if TYPE_CHECKING:
    from oxyplan_adapters.backtest.backtest import Backtest

_SIMULATED = "On the simulated plant"


class ShopKind(StrEnum):
    own = "own"
    follows = "follows"


FlowsArgument = Annotated[
    list[Path] | None,
    typer.Argument(metavar="FLOWS...", help="Past flows, in any form that `import` reads."),
]
HeatsOption = Annotated[
    Path | None,
    typer.Option(metavar="LOG", help="The heat plan's rows, with when each was issued."),
]
DaysOption = Annotated[
    float | None,
    typer.Option(
        metavar="DAYS", help="Run this long, in place of FLOWS.", rich_help_panel=_SIMULATED
    ),
]
SeedOption = Annotated[
    int | None,
    typer.Option(
        metavar="N", help="Another seed gives other heats and troubles.", rich_help_panel=_SIMULATED
    ),
]
ShopOption = Annotated[
    ShopKind | None,
    typer.Option(
        help="Whether it keeps its own times (the default), or follows oxyplan's.",
        rich_help_panel=_SIMULATED,
    ),
]
MapOption = Annotated[
    list[str] | None,
    typer.Option(
        "--map", metavar="NAME=COLUMN", help="The column of a user, an ASU or FURNACE.setpoint."
    ),
]
UnitOption = Annotated[
    list[str] | None,
    typer.Option(
        "--unit", metavar="UNIT", help="As for `import`. NAME=UNIT sets it for one column."
    ),
]
_MOST_DAYS = 366


def backtest(
    flows: FlowsArgument = None,
    heats: HeatsOption = None,
    config_path: ConfigOption = DEFAULT_CONFIG,
    start: FromOption = None,
    end: ToOption = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
    simulated: DaysOption = None,
    seed: SeedOption = None,
    shop: ShopOption = None,
    real_slips: RealSlipsOption = False,
    economics: EconomicsOption = False,
    maps: MapOption = None,
    unit: UnitOption = None,
    time_zone: TimeZoneOption = None,
    day_first: DayFirstOption = None,
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
    good: GoodOption = None,
    bad: BadOption = None,
    production_day: ProductionDayOption = None,
    column: ColumnOption = None,
    stage: StageOption = None,
    cancelled: CancelledOption = None,
    oxygen_per_tonne: OxygenPerTonneOption = None,
    oxygen_per_heat: OxygenPerHeatOption = None,
) -> None:
    """Run the service over past flows, and show what it would have saved.

    What lies before --from is history to learn from. By default: the first half, up to 14 days.
    """
    from oxyplan_adapters.backtest.backtest import run_backtest
    from oxyplan_adapters.backtest.reading import FileOptions, read_recording
    from oxyplan_adapters.backtest.recorded import recorded_trial
    from oxyplan_adapters.backtest.simulated import simulated_trial
    from oxyplan_adapters.cli.output import progress, warn
    from oxyplan_adapters.config.load import load_config

    for_files = heats, start, end, maps, unit, time_zone, day_first, encoding, decimal
    for_heats = column, stage, cancelled, oxygen_per_tonne, oxygen_per_heat
    for_simulator = seed, shop, real_slips or None, economics or None
    _check_options(
        flows, simulated, (*for_files, good, bad, production_day, *for_heats), for_simulator
    )
    if plot and not plot.resolve().parent.is_dir():
        raise InputError(f"cannot write the report to {plot}: there is no such folder")
    if flows:
        config = load_config(config_path)
        zone, file_zone = config.plant.zone, zone_named(time_zone)
        span = plant_time("--from", start, zone), plant_time("--to", end, zone)
        form = heat_format(
            config.heat_plan,
            column,
            stage,
            encoding=encoding,
            day_first=day_first,
            cancelled=cancelled,
            oxygen_nm3_per_t=oxygen_per_tonne,
            oxygen_nm3_per_heat=oxygen_per_heat,
        )
        rest = decimal, good or (), bad or (), form, production_day
        options = FileOptions(maps or (), unit or (), file_zone, day_first, encoding, *rest)
        with progress("Reading"):
            read = read_recording(config, flows, heats, options)
        trial = recorded_trial(config, read.recording, *span, read.notes)
        if not as_json:
            warn("\n".join(read.summary))
    else:
        with progress("Making a history"):
            follows = shop is ShopKind.follows
            trial = simulated_trial(
                simulated or 0,
                seed or 0,
                follows=follows,
                real_slips=real_slips,
                economics=economics,
            )
    with progress("Running") as advance:
        result = run_backtest(trial, advance)
    _show(result, plot, as_json)


def _check_options(
    flows: list[Path] | None,
    days: float | None,
    for_files: tuple[object, ...],
    for_simulator: tuple[object, ...],
) -> None:
    if bool(flows) == (days is not None):
        raise InputError("give either a FLOWS file or --simulated DAYS")
    if flows and any(option is not None for option in for_simulator):
        raise InputError("--seed, --shop, --real-slips and --economics are only for --simulated")
    if not flows and any(option is not None for option in for_files):
        raise InputError("--heats, --from, --to and the options for files are only for FLOWS")
    if days is not None and not 0 < days <= _MOST_DAYS:
        raise InputError(f"--simulated takes a number of days above 0, and up to {_MOST_DAYS}")


def _show(result: "Backtest", plot: Path | None, as_json: bool) -> None:
    from oxyplan_adapters.backtest import report
    from oxyplan_adapters.cli.output import print_json, print_table, say

    if as_json:
        print_json(report.as_document(result))
    else:
        headers, rows = report.comparison(result)
        print_table([h.replace(" ", "\n") for h in headers], rows, title=report.title(result))
        say("\n".join(report.legend(result)))
        if costs := report.costs(result):
            print_table(*costs)
            say(report.COSTS_MEANING)
        print_table(*report.control_room(result), text_columns=2)
        if result.calibration:
            print_table(*report.chances(result))
        say("\n".join([*report.verdict(result), *(f"Note: {note}" for note in result.notes)]))
    if plot:
        from oxyplan_adapters.charts.backtest import save_report

        save_report(result, plot)
        if not as_json:
            say(f"The report is in {plot}.")
