"""`oxyplan prices`: show a price file as the service would read it."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from oxyplan_adapters.cli.options import DEFAULT_CONFIG, JsonOption

# A longer list is shown by its two ends.
_MOST_SHOWN = 200
_SHOWN_AT_EACH_END = 24


def prices(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A market's download, or a list of your own.")
    ],
    config_path: Annotated[
        Path | None,
        typer.Option(
            "--config",
            "-c",
            envvar="OXYPLAN_CONFIG",
            help="The configuration. Left out: oxyplan.toml, if there is one.",
        ),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Show the power prices in a file, as the service would read them."""
    from oxyplan_adapters.cli.output import print_json, print_table, say
    from oxyplan_adapters.config.load import load_config
    from oxyplan_adapters.files.parsing.text import read_bytes
    from oxyplan_adapters.files.prices import MAX_PRICE_BYTES, PriceFormat, parse_prices

    config = None
    if config_path or DEFAULT_CONFIG.exists():
        config = load_config(config_path or DEFAULT_CONFIG)
    data, zone = read_bytes(file, MAX_PRICE_BYTES), config.plant.zone if config else None
    if config and (economics := config.economics):
        spans, summary = economics.read_prices(data, str(file), config.plant.zone)
        if economics.grid_fees:
            summary.append("Grid fees come on top of these prices.")
    else:
        spans, summary = parse_prices(data, str(file), zone, PriceFormat())
        summary.append("With no [economics] configured, the unit and currency are not checked.")

    def local(time: float) -> datetime:
        return datetime.fromtimestamp(time, zone or UTC)

    if as_json:
        listed = [
            {
                "start": local(s.start).isoformat(),
                "end": local(s.end).isoformat(),
                "per_kwh": s.per_kwh,
            }
            for s in spans
        ]
        print_json({"prices": listed, "summary": summary})
        return
    rows = [
        [*(local(t).isoformat(" ", "minutes") for t in (s.start, s.end)), f"{s.per_kwh:.5f}"]
        for s in spans
    ]
    if len(rows) > _MOST_SHOWN:
        more = [f"{len(rows) - 2 * _SHOWN_AT_EACH_END:,} more, in --json", "", ""]
        rows = [*rows[:_SHOWN_AT_EACH_END], more, *rows[-_SHOWN_AT_EACH_END:]]
    print_table(["from", "until", "per kWh"], rows, text_columns=2)
    say("\n".join(summary))
