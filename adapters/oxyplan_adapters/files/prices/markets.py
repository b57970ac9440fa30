"""What each market's files take for granted. Anything that a file does state goes first."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from oxyplan_adapters.files.parsing.header import Header
from oxyplan_adapters.files.parsing.text import fold


class Market(NamedTuple):
    """Patterns are searched for in cells as `searchable` gives them."""

    name: str = ""
    # Found in the header.
    signature: str = ""
    # The column that holds the price, among others that hold its parts or other products.
    price_title: str = ""
    unit: str = ""
    zone: str | None = None
    day_first: bool | None = None
    times: str | None = None
    # How long a price holds that has no row beside it.
    lone_seconds: int = 3600
    # For each title, the cells of the rows that hold another auction or an outdated price.
    other_rows: Mapping[str, str] = {}


MARKETS = (
    Market(
        "ENTSO-E",
        signature=r"\|mtu.*dayahead|dayahead.*\|mtu|\|resolutioncode\|.*\|price",
        price_title=r"^(?!.*sequence[2-9]).*(dayahead|\|price)",
        unit="per MWh",
        zone="Europe/Berlin",
        day_first=True,
        other_rows={"sequence": r"[2-9]\|"},
    ),
    Market(
        "SMARD",
        signature=r"mwh(originalauf|berechneteauf|originalres|calculatedres)|smard"
        r"|\|(deutschlandluxemburg|germanyluxembourg|deatlu)(euro?)?mwh"
        r"|\|(datumvon\|datumbis|datum\|anfang\|ende|date\|timeofday)\|[^|]*mwh\|",
        zone="Europe/Berlin",
        day_first=True,
    ),
    Market(
        "Nord Pool",
        signature=r"\|elspotprices|\|deliverystartcet\||\|hours\|sys\|",
        unit="per MWh",
        zone="Europe/Oslo",
        day_first=True,
    ),
    Market(
        "PJM",
        signature=r"\|datetimebeginning(utc|ept)\|",
        price_title="totallmp",
        unit="USD/MWh",
        day_first=False,
        other_rows={"rowiscurrent": r"\|(false|0)\|"},
    ),
    Market(
        "AEMO",
        signature=r"^(?=.*\|(settlementdate|regionid)\|).*\|(rrp\||spotprice)",
        price_title=r"\|(rrp\||spotprice)",
        unit="AUD/MWh",
        zone="Australia/Brisbane",
        day_first=True,
        times="end",
        lone_seconds=300,
        other_rows={"intervention": r"\|1\|"},
    ),
)


def searchable(cells: Iterable[str]) -> str:
    """Folded, with a bar on either side of each."""
    return f"|{'|'.join(filter(None, map(fold, cells)))}|"


def market_of(header: Header) -> Market:
    """One with no name, if the header is no market's."""
    text = searchable(
        cell for row in (*header.above, header.titles, *header.others) for cell in row
    )
    if re.search(r"\|per[km]wh\|", text):
        return Market()
    return next((market for market in MARKETS if re.search(market.signature, text)), Market())
