"""What a commissioning check found."""

from typing import Literal, NamedTuple

Outcome = Literal["ok", "warning", "failed"]


class Finding(NamedTuple):
    subject: str
    outcome: Outcome
    detail: str
    # How to mend it. Empty where nothing is wrong.
    remedy: str = ""
