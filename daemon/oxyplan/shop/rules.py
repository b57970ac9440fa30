"""The shop's rules, which hold for every heat plan."""

from typing import Annotated

from pydantic import Field

from oxyplan.records import NonNegative, Positive, Record


class ShopRules(Record):
    cast_setup_minutes: Annotated[int, Field(ge=0)] = 60
    # Between two tasks of a heat, beyond the transfer.
    longest_wait_minutes: Annotated[int, Field(ge=0)] | None = None
    # When a task draws its oxygen: from this long after its start, for this long or to its end.
    blow_start_minutes: NonNegative = 0
    blow_minutes: Positive | None = None
    # A levelled schedule moves a task at most this far, and none that is due within the notice.
    most_move_minutes: Annotated[int, Field(ge=0)] = 10
    notice_minutes: Annotated[int, Field(ge=0)] = 15
