"""Power prices, as markets publish them or as a plant lists them. Start at `reader.py`."""

from oxyplan_adapters.files.prices.format import PriceFormat
from oxyplan_adapters.files.prices.reader import MAX_PRICE_BYTES, PriceList, parse_prices

__all__ = ["MAX_PRICE_BYTES", "PriceFormat", "PriceList", "parse_prices"]
