"""The currency and the amount of energy that a price is stated in."""

import re
from functools import lru_cache
from typing import NamedTuple

from oxyplan_adapters.files.parsing.numbers import is_number
from oxyplan_adapters.files.parsing.text import plain

_CODES = (
    "EUR USD GBP CHF SEK NOK DKK PLN CZK HUF RON BGN RSD UAH TRY RUB ISK AUD NZD CAD MXN BRL CNY "
    "JPY KRW INR TWD SGD ZAR"
)
# A sign may stand for several currencies.
_SIGNS = {
    "€|euros?": "EUR",
    r"us\$": "USD",
    r"au?\$": "AUD",
    r"\$|dollars?": "USD AUD CAD NZD SGD MXN",
    "£|pence|p(?=/)": "GBP",
    r"kr(?![. ]*[a-z])|öre|øre|ore(?=/)": "SEK NOK DKK ISK",
    "zł": "PLN",
    "元|rmb": "CNY",
    "¥": "CNY JPY",
    "₹": "INR",
}
_CURRENCIES = {code.lower(): code for code in _CODES.split()} | _SIGNS
# CT alone may be a zone.
_CENTS = re.compile(
    r"(?<![a-z])((euro?|us)?(cents?|ct?)|snt|¢|[öøo]re|p(ence)?)\.?[ _]?(/|per|pro|je|kwh)"
)
_PER = re.compile(r"(?<![a-z])(?:per|pro|eur|usd)?([km])wh(?![a-z])|(千瓦时|度)|兆瓦时")
_AMOUNT = re.compile(r"([-−(]?)([^\d\s.,()+−-]{0,3}) ?([-−+]?[\d.,' ]*\d)([-)]?) ?([^\d]{0,20})")


class PriceUnit(NamedTuple):
    """Each part is empty if it is not stated."""

    # The kWh that the price buys: 1 or 1000.
    kwh: int | None = None
    # The codes of the currencies that it may be in.
    currencies: frozenset[str] = frozenset()
    in_cents: bool = False

    @property
    def divisor(self) -> int:
        """From such a price to one per kWh, in whole units of its currency."""
        return (self.kwh or 1) * (100 if self.in_cents else 1)

    @property
    def names_money(self) -> bool:
        return bool(self.currencies) or self.in_cents

    def completed_by(self, other: "PriceUnit") -> "PriceUnit":
        cents = self.in_cents or (other.in_cents and not self.kwh)
        return PriceUnit(self.kwh or other.kwh, self.currencies or other.currencies, cents)

    def __str__(self) -> str:
        currency = min(self.currencies) if len(self.currencies) == 1 else ""
        money = f"{currency} cents".strip() if self.in_cents else currency
        return f"{money} per {'kWh' if self.kwh == 1 else 'MWh'}".strip()


@lru_cache(maxsize=1024)
def unit_in(text: str) -> PriceUnit:
    """From `Price [EUR/MWh]`, `SE3 (SEK)`, `per_kwh` or `ct/kWh`."""
    text = re.sub(r"(?<=[a-z]{3})(?=[A-Z]{3})", " ", plain(text[:300])).casefold()
    per = _PER.search(text)
    codes = (
        codes
        for name, codes in _CURRENCIES.items()
        if re.search(f"(?<![a-z])({name})(?=[km]wh|cent|ct|[^a-z]|$)", text)
    )
    return PriceUnit(
        per and (1 if per[1] == "k" or per[2] else 1000),
        frozenset(next(codes, "").split()),
        bool(_CENTS.search(text)),
    )


def split_amount(cell: str) -> tuple[str, str]:
    """The number and the unit in `84 €/MWh`, `($12.50)` or `12,5-`. Other cells stay whole."""
    if is_number(cell) or not (match := _AMOUNT.fullmatch(plain(cell[:60]))):
        return cell, ""
    sign, before, number, sign_after, after = match.groups()
    unit = before + after
    if (unit and unit_in(unit) == PriceUnit()) or (sign == "(") != (sign_after == ")"):
        return cell, ""
    return f"-{number}" if sign or sign_after else number, unit
