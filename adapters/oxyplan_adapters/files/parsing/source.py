"""What is known of a file before it is read."""

from dataclasses import dataclass
from enum import StrEnum

from oxyplan.errors import InputError
from oxyplan_adapters.files.parsing.faults import AT, PLACES


class ProductionDay(StrEnum):
    """Whether a day that runs past midnight is listed under the date when it begins or ends."""

    begins = "begins"
    ends = "ends"


@dataclass(frozen=True)
class Source:
    """A file's name, and what its user can do when it is ambiguous. That differs by reader."""

    name: str
    encoding_remedy: str = "save it as UTF-8"
    day_remedy: str = "write dates as 2026-03-01"
    decimal_remedy: str = "write numbers without thousands separators"
    zone_remedy: str = "give --time-zone"
    # It may hold a secret, so no message quotes it.
    confidential: bool = False

    def error(self, cause: str, place: str = "") -> InputError:
        return InputError(AT(place=PLACES(places=filter(None, (self.name, place))), cause=cause))
