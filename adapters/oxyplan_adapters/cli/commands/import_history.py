"""`oxyplan import`: load past flows, so that forecasts work on the first day."""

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
from oxyplan_adapters.cli.options import DEFAULT_CONFIG, ConfigOption, JsonOption, PlotOption
from oxyplan_adapters.clocks import WallClock

if TYPE_CHECKING:
    from zoneinfo import ZoneInfo

    from oxyplan.plant.site import Site
    from oxyplan_adapters.files.importing.flows import BaseFlows

HistoryArgument = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="HISTORY...", help="A historian's exports: CSV, workbooks, .zip or .gz."
    ),
]
MapOption = Annotated[
    list[str] | None,
    typer.Option(
        "--map",
        metavar="USER=COLUMN",
        help="The column of a user's flow, or of FURNACE.setpoint. From InfluxDB, COLUMN is "
        "measurement.field, then any ,tag=value. May be repeated.",
    ),
]
UnitOption = Annotated[
    list[str] | None,
    typer.Option(
        "--unit",
        metavar="UNIT",
        help="Nm3/h, Nm3/min, kNm3/h, or Nm3 for volumes. USER=UNIT sets it for one user.",
    ),
]
InfluxOption = Annotated[
    bool, typer.Option("--from-influx", help="Read the configured InfluxDB, not a file.")
]
DaysOption = Annotated[
    int | None,
    typer.Option(
        min=1, max=3660, help="How far back to read InfluxDB. Left out: forecast.history_days."
    ),
]
BucketOption = Annotated[
    str | None, typer.Option(help="The bucket or database to read. Left out: influx.bucket.")
]


def import_command(
    history: HistoryArgument = None,
    config_path: ConfigOption = DEFAULT_CONFIG,
    maps: MapOption = None,
    unit: UnitOption = None,
    time_zone: TimeZoneOption = None,
    day_first: DayFirstOption = None,
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
    good: GoodOption = None,
    bad: BadOption = None,
    production_day: ProductionDayOption = None,
    from_influx: InfluxOption = False,
    days: DaysOption = None,
    bucket: BucketOption = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would be stored, and store nothing.")
    ] = False,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Load past flows from files or InfluxDB, so that forecasts work on the first day."""
    from oxyplan_adapters.cli.output import progress
    from oxyplan_adapters.config.load import load_config
    from oxyplan_adapters.files.history.quality import StatedCodes
    from oxyplan_adapters.files.importing import flows, origins, scaling, targets

    for_files = time_zone, day_first, encoding, decimal, production_day
    _check_options(history, from_influx, for_files, (days, bucket))
    config = load_config(config_path)
    wanted = targets.targets_of(config)
    mapped = targets.parse_assignments("--map", maps or [], [target.name for target in wanted])
    units = scaling.stated_units(config, unit or [])
    zone, now = zone_named(time_zone) or config.plant.zone, WallClock().now()
    with progress("Reading") as advance:
        if history:
            found = origins.from_file(
                history,
                wanted,
                mapped,
                advance,
                zone=zone,
                day_first=day_first,
                encoding=encoding,
                decimal=decimal,
                good=good or (),
                bad=bad or (),
                production_day=production_day,
            )
        elif config.influx is None or not mapped:
            raise InputError(
                f"--from-influx needs an [influx] table in {config_path}, and for each user "
                "--map USER=measurement.field[,tag=value]"
            )
        else:
            start = now - (days or config.forecast.history_days) * 86_400
            found = origins.from_influx(
                config.influx,
                mapped,
                advance,
                start=start,
                end=now,
                bucket=bucket,
                zone=zone,
                codes=StatedCodes(good or (), bad or ()),
            )
    result = flows.base_flows(config, found.columns, units, now)
    if plot:
        _plot(config, result, plot)
    counts = _store(config.storage.directory, result, dry_run)
    _report(result, counts, [*found.summary, *result.summary], config.plant.zone, dry_run, as_json)


def _check_options(
    history: list[Path] | None,
    from_influx: bool,
    for_file: tuple[object, ...],
    for_influx: tuple[object, ...],
) -> None:
    if bool(history) == from_influx:
        raise InputError("give either a HISTORY file or --from-influx")
    if from_influx and any(option is not None for option in for_file):
        raise InputError(
            "--time-zone, --day-first, --encoding, --decimal and --production-day "
            "are only for a file"
        )
    if not from_influx and set(for_influx) != {None}:
        raise InputError("--days and --bucket are only for --from-influx")


def _plot(site: "Site", result: "BaseFlows", path: Path) -> None:
    from oxyplan.plant.signals import STEEL_SHOP
    from oxyplan_adapters.charts.imported import imported_figure
    from oxyplan_adapters.charts.page import save
    from oxyplan_adapters.files.importing.means import PERIOD_SECONDS

    nominal = {user.name: user.nominal_nm3_h for user in (*site.furnaces, *site.users)}
    nominal[STEEL_SHOP] = site.steel_shop.nominal_nm3_h
    save(imported_figure(result.flows, nominal, PERIOD_SECONDS, site.plant.zone), path)


def _store(directory: Path, result: "BaseFlows", dry_run: bool) -> dict[str, int]:
    from oxyplan_adapters.cli.output import progress
    from oxyplan_adapters.sqlite.history import import_history, preview_import

    store = preview_import if dry_run else import_history
    with progress("Comparing" if dry_run else "Storing") as advance:
        return store(directory, result.rows(advance))._asdict()


def _report(
    result: "BaseFlows",
    counts: dict[str, int],
    summary: list[str],
    zone: "ZoneInfo",
    dry_run: bool,
    as_json: bool,
) -> None:
    from oxyplan_adapters.cli.output import print_json, print_table, say

    users = result.overview(zone)
    if as_json:
        shown = [user._asdict() for user in users]
        print_json({**counts, "users": shown, "summary": summary, "dry_run": dry_run})
        return
    say("\n".join(summary))
    print_table(
        ["user", "from", "until", "quarter hours", "gaps", "mean Nm³/h"],
        (
            [
                user.name,
                *(time[:16].replace("T", " ") for time in (user.start, user.end)),
                *(f"{number:,.0f}" for number in (user.periods, user.gaps, user.mean_nm3_h)),
            ]
            for user in users
        ),
        text_columns=3,
    )
    totals = ", ".join(f"{count:,} {what}" for what, count in counts.items())
    if dry_run:
        say(f"Nothing was stored. Without --dry-run, quarter hours would be: {totals}.")
    else:
        say(f"Quarter hours: {totals}.")
