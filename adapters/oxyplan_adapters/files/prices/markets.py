"""What each market's files take for granted. Anything that a file does state goes first."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from oxyplan_adapters.files.parsing.header import Header
from oxyplan_adapters.files.parsing.text import fold


class Market(NamedTuple):
    """Patterns are searched for in folded text."""

    name: str = ""
    # Found in the header, whose cells are joined by bars.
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
        price_title="^(?!.*sequence[2-9]).*(dayahead|^price)",
        unit="per MWh",
        day_first=True,
        other_rows={"sequence": "[2-9]$"},
    ),
    Market(
        "SMARD",
        signature=r"mwh(originalauf|berechneteauf|originalres|calculatedres)|smard"
        r"|\|(deutschlandluxemburg|germanyluxembourg|deatlu)(euro?)?mwh",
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
        other_rows={"rowiscurrent": "^(false|0)$"},
    ),
    Market(
        "AEMO",
        signature=r"\|(settlementdate|regionid)\|(.*\|)?rrp\||\|settlementdate\|spotprice",
        price_title="^rrp$|^spotprice",
        unit="AUD/MWh",
        zone="Australia/Brisbane",
        day_first=True,
        times="end",
        lone_seconds=300,
        other_rows={"intervention": "^1$"},
    ),
)


def market_of(header: Header) -> Market:
    """One with no name, if the header is no market's."""
    cells = (fold(cell) for row in (*header.above, header.titles, *header.others) for cell in row)
    text = f"|{'|'.join(filter(None, cells))}|"
    if re.search(r"\|per[km]wh\|", text):
        return Market()
    return next((market for market in MARKETS if re.search(market.signature, text)), Market())
