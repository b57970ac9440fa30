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
    typer.Argument(
        metavar="FLOWS...", help="Past flows, as `import` reads them, or a folder from `export`."
    ),
]
HeatsOption = Annotated[
    Path | None,
    typer.Option(metavar="LOG", help="The heat plan's rows, with when each was issued."),
]
StopsOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The stops that were declared beforehand.")
]
PricesOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Those days' power prices, in place of the configured file."),
]
VariantOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME:KEY=VALUE,...",
        help="Also run with a changed configuration, as in bigger:holder.max_nm3=60000.",
    ),
]
WorthOption = Annotated[
    bool,
    typer.Option("--heat-plan-worth", help="Also run with no heat plan, and with a perfect one."),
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
        "--map", metavar="NAME=COLUMN", help="The column of a unit, a meter or FURNACE.setpoint."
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
    stops: StopsOption = None,
    prices: PricesOption = None,
    variant: VariantOption = None,
    heat_plan_worth: WorthOption = False,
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
    from oxyplan_adapters.backtest.inputs import Files, study_of
    from oxyplan_adapters.backtest.reading import FileOptions
    from oxyplan_adapters.backtest.simulated import simulated_trial
    from oxyplan_adapters.backtest.variants import Study, run_study
    from oxyplan_adapters.cli.output import progress, warn
    from oxyplan_adapters.config.load import load_config
    from oxyplan_adapters.config.offline import OfflineConfig

    for_files = heats, start, end, maps, unit, time_zone, day_first, encoding, decimal
    for_study = stops, prices, variant, heat_plan_worth or None
    for_heats = column, stage, cancelled, oxygen_per_tonne, oxygen_per_heat
    for_simulator = seed, shop, real_slips or None, economics or None
    _check_options(
        flows,
        simulated,
        (*for_files, good, bad, production_day, *for_heats, *for_study),
        for_simulator,
    )
    if plot and not plot.resolve().parent.is_dir():
        raise InputError(f"cannot write the report to {plot}: there is no such folder")
    if flows:
        named = None if config_path == DEFAULT_CONFIG else config_path
        files = Files(flows, heats, stops, prices, named).found()
        config = load_config(files.config or DEFAULT_CONFIG, OfflineConfig)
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
            study, summary = study_of(config, files, options, span, variant or (), heat_plan_worth)
        if not as_json:
            warn("\n".join(summary))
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
        study = Study(trial, {}, {})
    with progress("Running") as advance:
        result = run_study(study, advance)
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
        raise InputError(
            "--heats, --from, --to, --variant and the options for files are only for FLOWS"
        )
    if days is not None and not 0 < days <= _MOST_DAYS:
        raise InputError(f"--simulated takes a number of days above 0, and up to {_MOST_DAYS}")


def _show(result: "Backtest", plot: Path | None, as_json: bool) -> None:
    from oxyplan_adapters.backtest import tables
    from oxyplan_adapters.backtest.document import as_document
    from oxyplan_adapters.backtest.verdict import title, verdict
    from oxyplan_adapters.cli.output import print_json, print_table, say

    if as_json:
        print_json(as_document(result))
    else:
        # On a terminal, what comes last is read first.
        detail = tables.control_room, tables.chances, tables.meter_check, tables.comparison
        findings = tables.slips, tables.heat_plan_worth, tables.variants, tables.loss_causes
        for table in filter(
            None, (of(result) for of in (*detail, *findings, tables.saving_by_cause))
        ):
            print_table(
                table.headers, table.rows, title=table.title, text_columns=table.text_columns
            )
            say(table.legend + "\n" * bool(table.legend))
        say("\n".join([title(result), *verdict(result), *(f"Note: {n}" for n in result.notes)]))
    if plot:
        from oxyplan_adapters.charts.backtest import save_report

        save_report(result, plot)
        if not as_json:
            say(f"The report is in {plot}.")
