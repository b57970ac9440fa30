"""`oxyplan import`: load past flows, so that forecasts work on the first day."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from oxyplan.errors import InputError
from oxyplan_adapters.cli.file_options import (
    DayFirstOption,
    DecimalOption,
    EncodingOption,
    TimeZoneOption,
    zone_named,
)
from oxyplan_adapters.cli.options import DEFAULT_CONFIG, ConfigOption, JsonOption
from oxyplan_adapters.clocks import WallClock

if TYPE_CHECKING:
    from zoneinfo import ZoneInfo

    from oxyplan_adapters.files.importing.flows import BaseFlows

HistoryArgument = Annotated[
    Path | None, typer.Argument(metavar="HISTORY", help="A historian's export, CSV or .xlsx.")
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
        "--unit", metavar="UNIT", help="Nm3/h, Nm3/min or kNm3/h. USER=UNIT sets it for one user."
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
    from_influx: InfluxOption = False,
    days: DaysOption = None,
    bucket: BucketOption = None,
    as_json: JsonOption = False,
) -> None:
    """Load past flows from a file or InfluxDB, so that forecasts work on the first day."""
    from oxyplan_adapters.cli.output import progress
    from oxyplan_adapters.config.load import load_config
    from oxyplan_adapters.files.importing import flows, origins, scaling, targets

    _check_options(history, from_influx, (time_zone, day_first, encoding, decimal), (days, bucket))
    config = load_config(config_path)
    wanted = targets.targets_of(config)
    mapped = targets.parse_assignments("--map", maps or [], [target.name for target in wanted])
    units = scaling.stated_units(config, unit or [])
    zone, now = zone_named(time_zone) or config.plant.zone, WallClock().now()
    with progress("Reading") as advance:
        if history is not None:
            found = origins.from_file(
                history,
                wanted,
                mapped,
                advance,
                zone=zone,
                day_first=day_first,
                encoding=encoding,
                decimal=decimal,
            )
        elif config.influx is None or not mapped:
            raise InputError(
                f"--from-influx needs an [influx] table in {config_path}, and for each user "
                "--map USER=measurement.field[,tag=value]"
            )
        else:
            start = now - (days or config.forecast.history_days) * 86_400
            found = origins.from_influx(
                config.influx, mapped, advance, start=start, end=now, bucket=bucket, zone=zone
            )
    result = flows.base_flows(config, found.columns, units, now)
    counts = _store(config.storage.directory, result)
    _report(result, counts, [*found.summary, *result.summary], config.plant.zone, as_json)


def _check_options(
    history: Path | None,
    from_influx: bool,
    for_file: tuple[object, ...],
    for_influx: tuple[object, ...],
) -> None:
    if (history is not None) == from_influx:
        raise InputError("give either a HISTORY file or --from-influx")
    if from_influx and set(for_file) != {None}:
        raise InputError("--time-zone, --day-first, --encoding and --decimal are only for a file")
    if not from_influx and set(for_influx) != {None}:
        raise InputError("--days and --bucket are only for --from-influx")


def _store(directory: Path, result: "BaseFlows") -> dict[str, int]:
    from oxyplan_adapters.cli.output import progress
    from oxyplan_adapters.sqlite.history import import_history

    with progress("Storing") as advance:
        return import_history(directory, result.rows(advance))._asdict()


def _report(
    result: "BaseFlows", counts: dict[str, int], summary: list[str], zone: "ZoneInfo", as_json: bool
) -> None:
    from oxyplan_adapters.cli.output import print_json, print_table, say

    users = result.overview(zone)
    if as_json:
        print_json({**counts, "users": [user._asdict() for user in users], "summary": summary})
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
    say("Quarter hours: " + ", ".join(f"{count:,} {what}" for what, count in counts.items()) + ".")
