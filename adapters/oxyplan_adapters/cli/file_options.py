"""Options that settle what a file leaves open."""

from typing import Annotated
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import typer

from oxyplan.errors import InputError
from oxyplan_adapters.files.parsing.source import ProductionDay

TimeZoneOption = Annotated[
    str | None,
    typer.Option(
        "--time-zone", metavar="ZONE", help="The zone of times with no offset, e.g. Europe/Berlin."
    ),
]
DayFirstOption = Annotated[
    bool | None,
    typer.Option(
        "--day-first/--month-first", help="How to read 01/02/2026, if the file does not show it."
    ),
]
EncodingOption = Annotated[
    str | None,
    typer.Option("--encoding", metavar="NAME", help="The file's code page, e.g. gbk or cp1251."),
]
DecimalOption = Annotated[
    str | None,
    typer.Option(
        "--decimal", metavar="MARK", help="The decimal mark, . or , if the file does not show it."
    ),
]
GoodOption = Annotated[
    list[str] | None,
    typer.Option(
        "--good", metavar="CODE", help="A quality whose readings are kept. May be repeated."
    ),
]
BadOption = Annotated[
    list[str] | None,
    typer.Option(
        "--bad", metavar="CODE", help="A quality whose readings are gaps; * is all unknown."
    ),
]
ProductionDayOption = Annotated[
    ProductionDay | None,
    typer.Option(help="Whether a day that runs past midnight has the date when it begins or ends."),
]


def zone_named(name: str | None) -> ZoneInfo | None:
    if name is None:
        return None
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"--time-zone: {name!r} is no time zone; use a name like Europe/Berlin or UTC"
        ) from None
