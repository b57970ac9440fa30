"""From what a server sends to what the core understands."""

from datetime import UTC, datetime
from math import isfinite

from asyncua import ua

from oxyplan.messages import Phrase
from oxyplan.plant.signals import Quality, Signal

_BAD = 0x8000_0000
_UNCERTAIN = 0x4000_0000
_OVERFLOW = 0x480
_LIMIT_BITS, _LOW_LIMIT, _HIGH_LIMIT, _CONSTANT = 0x300, 0x100, 0x200, 0x300
# SemanticsChanged and StructureChanged.
_DEFINITION_CHANGED = 0xC000
# A meter that shows less than this share of its range shows no flow.
_NO_FLOW_SHARE = 0.01
# Servers say "no time" with the year 1601, and controllers with a flat battery with 1970 or 1990.
_EARLIEST = datetime(2000, 1, 1, tzinfo=UTC)
_BUILT_IN_TYPES = range(ua.VariantType.Boolean.value, ua.VariantType.LocalizedText.value + 1)

_BAD_STATUS = Phrase("opcua.bad_status", "the server reports {status}")
_NO_ELEMENT = Phrase("opcua.no_element", "the node holds no array with an element {index}")
_NO_NUMBER = Phrase("opcua.no_number", "the node holds {kind}, not a number")
_NOTHING = Phrase("opcua.kind_nothing", "nothing")
_ARRAY = Phrase("opcua.kind_array", "an array")
_TEXT = Phrase("opcua.kind_text", "text")
_LIMITS = {
    _LOW_LIMIT: Phrase("opcua.low_limit", "it is at its low limit, so the true value may be lower"),
    _HIGH_LIMIT: Phrase(
        "opcua.high_limit", "it is at its high limit, so the true value may be higher"
    ),
    _CONSTANT: Phrase("opcua.constant", "it is held constant, and cannot change"),
}
DEFINITION_CHANGED = Phrase(
    "opcua.definition_changed", "its range, unit or structure has been changed on the server"
)


def status_of(data: ua.DataValue) -> int:
    return 0 if data.StatusCode is None else int(data.StatusCode.value)


def status_name(code: int) -> str:
    return str(ua.StatusCode(code & 0xFFFF_0000).name)


def is_bad(data: ua.DataValue) -> bool:
    return bool(status_of(data) & _BAD)


def overflowed(data: ua.DataValue) -> bool:
    """The server's queue was full, so that changes before this one are lost."""
    return status_of(data) & _OVERFLOW == _OVERFLOW


def definition_changed(data: ua.DataValue) -> bool:
    """A server says so once, with the first value after the change."""
    return bool(status_of(data) & _DEFINITION_CHANGED)


def limit_warning(signal: Signal, data: ua.DataValue) -> str | None:
    """What the limit bits of a good measurement or setpoint say, if any are set."""
    limit = status_of(data) & _LIMIT_BITS
    if not limit or signal.role not in ("level", "flow", "total", "setpoint", "value"):
        return None
    value, quality, _ = decode(signal, data)
    if value is None or quality is not Quality.GOOD:
        return None
    # A converter's meter rests at its low limit between any two blows.
    no_flow = _NO_FLOW_SHARE * signal.high if isfinite(signal.high) else 0.0
    if limit == _LOW_LIMIT and signal.role == "flow" and value <= no_flow:
        return None
    return _LIMITS[limit]()


def awaits_first_value(data: ua.DataValue) -> bool:
    return bool(status_of(data) & 0xFFFF_0000 == ua.StatusCodes.BadWaitingForInitialData)


def content(data: ua.DataValue) -> object:
    return None if data.Value is None or is_bad(data) else data.Value.Value


def seconds_of(moment: object) -> float | None:
    return moment.timestamp() if isinstance(moment, datetime) and moment > _EARLIEST else None


def time_of(data: ua.DataValue) -> float | None:
    return seconds_of(data.SourceTimestamp) or seconds_of(data.ServerTimestamp)


def decode(signal: Signal, data: ua.DataValue) -> tuple[float | None, Quality, str | None]:
    """The value in the signal's unit, its quality, and the cause if it is bad."""
    code = status_of(data)
    if code & _BAD:
        return None, Quality.BAD, _BAD_STATUS(status=status_name(code))
    raw = None if data.Value is None else data.Value.Value
    if signal.index is not None:
        # Some servers send an array of bytes as a ByteString.
        if not isinstance(raw, (list, bytes)) or signal.index >= len(raw):
            return None, Quality.BAD, _NO_ELEMENT(index=signal.index)
        raw = raw[signal.index]
    if isinstance(raw, (float, int)) and isfinite(raw) and isfinite(value := signal.from_tag(raw)):
        return value, Quality.UNCERTAIN if code & _UNCERTAIN else Quality.GOOD, None
    return None, Quality.BAD, _NO_NUMBER(kind=_kind_of(raw))


def _kind_of(raw: object) -> str:
    if raw is None:
        return _NOTHING()
    if isinstance(raw, float):
        return str(raw)
    if isinstance(raw, list):
        return _ARRAY()
    return _TEXT() if isinstance(raw, str) else type(raw).__name__


def type_name(data_type: ua.DataValue, value: ua.DataValue | None, element: bool = False) -> str:
    """The node's built-in type. A derived or abstract data type shows only in the value."""
    value = value or ua.DataValue()
    if isinstance(content(value), list) and not element:
        return "an array"
    declared = content(data_type)
    if (
        isinstance(declared, ua.NodeId)
        and declared.NamespaceIndex == 0
        and declared.Identifier in _BUILT_IN_TYPES
    ):
        return str(ua.VariantType(declared.Identifier).name)
    return "nothing" if content(value) is None else str(value.Value.VariantType.name)


def allows(access_level: ua.DataValue, right: ua.AccessLevel) -> bool:
    level = content(access_level)
    return isinstance(level, int) and bool(level & right.mask)
