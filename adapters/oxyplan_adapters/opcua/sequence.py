"""Noticing from the sequence numbers that a subscription's message was lost."""

from enum import Enum, auto


class _Numbering(Enum):
    """How a server numbers its keep-alives."""

    # The number of the next data message, as the standard says.
    NEXT = auto()
    # The number of the last data message.
    REPEATED = auto()
    # A number of its own, like any other message.
    COUNTED = auto()


class SequenceCheck:
    """Servers number keep-alives in three ways, so it learns which ways fit this server."""

    def __init__(self) -> None:
        self._numberings = set(_Numbering)
        self._last_data: int | None = None
        self._keep_alives_since = 0

    def accepts(self, number: int, has_data: bool) -> bool:
        """Take the next message. False means that one before it is missing."""
        last = self._last_data
        if last is None:
            last = max(number - 1, 0)
        else:
            expected = {
                _Numbering.NEXT: last + 1,
                _Numbering.REPEATED: last + has_data,
                _Numbering.COUNTED: last + 1 + self._keep_alives_since,
            }
            if fitting := {each for each in self._numberings if expected[each] == number}:
                self._numberings = fitting
            # An old number, or one that has rolled over, is no sign of a loss.
            elif number > last + has_data:
                return False
        self._last_data = number if has_data else last
        self._keep_alives_since = 0 if has_data else self._keep_alives_since + (number > last)
        return True
