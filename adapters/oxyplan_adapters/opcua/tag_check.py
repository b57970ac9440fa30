"""Commissioning: whether each tag is what the configuration says it is."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from asyncua import ua

from oxyplan.errors import PlantError
from oxyplan.plant.policy import ControlSettings
from oxyplan.plant.signals import Quality, Sample, Signal, key_of
from oxyplan_adapters.findings import Finding, Outcome
from oxyplan_adapters.opcua import nodeids, values
from oxyplan_adapters.opcua.numbers import INTEGER_RANGES, NUMBER_TYPES
from oxyplan_adapters.opcua.readings import Readings
from oxyplan_adapters.opcua.session import Session
from oxyplan_adapters.opcua.timeline import MOST_AHEAD_SECONDS, Timeline

SET_CLOCKS = "Point both machines at the same time server, and check the server's time zone."
# A setpoint that moves in steps coarser than this share of its range cannot be trimmed.
_COARSE_SHARE = 0.01
_FIND_NODE = "Find the node with `oxyplan browse` and copy its id."
_AT_SOURCE = "Look at the instrument, and at the server's link to the controller."
_CHECK_RANGE = "Check the instrument's range, and the tag's unit and scale."
_NAME_READBACK = (
    "Give `readback`, the node with the value in use. If this node tracks that value in local, "
    "name it as its own readback."
)
_ATTRIBUTES = ua.AttributeIds.DataType, ua.AttributeIds.AccessLevel, ua.AttributeIds.UserAccessLevel
_LIFE_BIT = "counter", "Boolean"

# An outcome, what is wrong, and how to mend it.
_Fault = tuple[Outcome, str, str]


class _Node(NamedTuple):
    id: ua.NodeId
    data_type: ua.DataValue
    access: ua.DataValue
    user_access: ua.DataValue


async def check_tags(
    session: Session,
    signals: Mapping[str, Signal],
    readings: Readings,
    now: float,
    control: ControlSettings,
) -> list[Finding]:
    findings, latest = [], readings.latest()
    for signal in signals.values():
        for source in signal.sources:
            wiring = list(_readback_faults(source, signals, latest, control))
            findings.append(await _tag(session, readings.timelines[source.key], now, wiring))
        total = latest.get(signal.key)
        if signal.role == "level" and signal.parts and total and total.value is not None:
            faults = list(_range_faults(signal, total.value, "The tanks are summed"))
            findings.append(_finding(signal, faults, f"{_with_unit(total.value, signal)} in all"))
    return findings


async def _find(session: Session, node: str) -> _Node:
    """The node's type and access levels. Raises PlantError if there is no such variable."""
    node_id = session.resolve(node)
    found = _Node(node_id, *await session.read([(node_id, each) for each in _ATTRIBUTES]))
    if values.is_bad(found.data_type):
        status = values.status_name(values.status_of(found.data_type))
        raise PlantError(f"the server has no variable {node} ({status})")
    return found


async def _tag(session: Session, timeline: Timeline, now: float, wiring: list[_Fault]) -> Finding:
    signal, data = timeline.signal, timeline.data
    try:
        read = await _find(session, signal.node)
        same_node = signal.written.node == signal.node
        written = read if same_node else await _find(session, signal.written.node)
    except PlantError as error:
        return Finding(signal.key, "failed", str(error), _FIND_NODE)
    except TimeoutError:
        data = None
    if data is None:
        detail = timeline.problem or "no value came in time; its device may be dead"
        return Finding(signal.key, "failed", detail, _AT_SOURCE)
    type_name = values.type_name(read.data_type, data, element=signal.index is not None)
    faults = [*_value_faults(signal, data, type_name, now), *_flag_faults(signal, type_name)]
    if warning := timeline.warning(now):
        faults.append(("warning", warning, _CHECK_RANGE))
    if signal.writable:
        type_name = type_name if same_node else values.type_name(written.data_type, None)
        faults += [*_write_faults(signal.written, written, type_name), *wiring]
    for text, node in {signal.node: read, signal.written.node: written}.items():
        if text.startswith("ns=") and node.id.NamespaceIndex:
            remedy = f"Write it as {nodeids.portable(node.id, session.namespaces)}"
            detail = "a namespace index can change when the server restarts"
            faults.append(("warning", detail, remedy))
    value = values.decode(signal, data)[0] or 0.0
    access = ", writable" if signal.writable else ""
    return _finding(signal, faults, f"{_with_unit(value, signal)} ({type_name}{access})")


def _finding(signal: Signal, faults: list[_Fault], detail_if_ok: str) -> Finding:
    if not faults:
        return Finding(signal.key, "ok", detail_if_ok)
    outcomes, details, remedies = zip(*faults, strict=True)
    worst: Outcome = "failed" if "failed" in outcomes else "warning"
    return Finding(signal.key, worst, "; ".join(details), " ".join(remedies))


def _with_unit(value: float, signal: Signal) -> str:
    if signal.as_pressure:
        return f"{value:,.0f} {signal.unit} ({signal.as_pressure(value)})"
    # Six figures would give a liquid tank's content an exponent.
    figures = ",.0f" if 1e5 <= abs(value) < 1e12 else ",.6g"
    return f"{value:{figures}} {signal.unit}".strip()


def _value_faults(
    signal: Signal, data: ua.DataValue, type_name: str, now: float
) -> Iterator[_Fault]:
    value, quality, problem = values.decode(signal, data)
    if value is None:
        wrong_kind = type_name not in (*NUMBER_TYPES, "Boolean", "nothing")
        remedy = "Name a node with one number, or an array's element with `index`."
        yield (
            "failed",
            str(problem),
            remedy if wrong_kind or not values.is_bad(data) else _AT_SOURCE,
        )
    elif signal.role not in ("counter", "display"):
        yield from _range_faults(signal, value, f"The node shows {values.content(data)}")
    if quality is Quality.UNCERTAIN:
        yield "warning", f"its quality is {values.status_name(values.status_of(data))}", _AT_SOURCE
    if (ahead := (values.time_of(data) or now) - now) > MOST_AHEAD_SECONDS:
        yield "warning", f"its source time is {ahead:.0f} s in the future", SET_CLOCKS


def _range_faults(signal: Signal, value: float, origin: str) -> Iterator[_Fault]:
    if not signal.plausible(value):
        limits = f"{signal.low:,g} to {_with_unit(signal.high, signal)}"
        yield (
            "failed",
            f"{_with_unit(value, signal)} is outside {limits}",
            f"{origin}: check the tag's unit, scale and offset.",
        )
    elif signal.usual and not signal.usual[0] <= value <= signal.usual[1]:
        # A unit may be stopped or idling; a level or a setpoint this far out is misread.
        yield (
            "warning" if signal.role == "flow" or value == 0 else "failed",
            f"{_with_unit(value, signal)} is far from the usual "
            f"{signal.usual[0]:,g} to {_with_unit(signal.usual[1], signal)}",
            f"{origin}: check the tag's unit and the limits.",
        )


def _flag_faults(signal: Signal, type_name: str) -> Iterator[_Fault]:
    """Whether a remote or running flag is taken rightly from an integer node."""
    if signal.bit is not None and type_name in INTEGER_RANGES:
        lowest, highest = INTEGER_RANGES[type_name]
        if signal.bit >= (highest - lowest).bit_length():
            yield "failed", f"{type_name} has no bit {signal.bit}", "Bits count from 0."
    bare = signal.bit is None and not signal.equals
    if signal.role in ("remote", "running") and type_name in NUMBER_TYPES and bare:
        yield (
            "failed" if signal.role == "remote" else "warning",
            f"its node is {type_name}, not Boolean, and 1 may not mean {signal.role}",
            f"Say which values mean {signal.role}, as in `equals = [3]`, or which `bit` does.",
        )


def _readback_faults(
    signal: Signal,
    signals: Mapping[str, Signal],
    latest: Mapping[str, Sample],
    control: ControlSettings,
) -> Iterator[_Fault]:
    """A setpoint with no readback is a warning, and a failure if the flow is far from it."""
    if signal.role != "setpoint" or signal.command:
        return
    flow_key = key_of(signal.owner, "flow")
    setpoint, flow = (x.value if (x := latest.get(key)) else None for key in (signal.key, flow_key))
    if setpoint is not None and flow and signal.usual and signals[flow_key].unit == signal.unit:
        running = flow >= signal.usual[0]
        if running and abs(flow - setpoint) > control.follow_tolerance * flow:
            detail = f"the flow is {_with_unit(flow, signal)}, so it does not show the value in use"
            yield "failed", detail, _NAME_READBACK
            return
    yield "warning", "it has no readback, so a move made in local may not show", _NAME_READBACK


def _write_faults(signal: Signal, node: _Node, type_name: str) -> Iterator[_Fault]:
    if not values.allows(node.access, ua.AccessLevel.CurrentWrite):
        yield "failed", "the node is read-only", "Make it writable on the server."
    elif not values.allows(node.user_access, ua.AccessLevel.CurrentWrite):
        yield "failed", "this user may not write it", "Give the user write access on the server."
    if type_name in INTEGER_RANGES and signal.role == "setpoint":
        yield from _integer_faults(signal, type_name)
    elif type_name in INTEGER_RANGES and signal.role == "display":
        if signal.low < 0 <= min(map(signal.from_tag, INTEGER_RANGES[type_name])):
            yield "failed", f"{type_name} cannot show a negative number", "Use a signed node."
    elif type_name not in (*NUMBER_TYPES, "nothing") and (signal.role, type_name) != _LIFE_BIT:
        remedy = "Use an integer or a Float node."
        yield "failed", f"no number can be written to {type_name}", remedy


def _integer_faults(signal: Signal, type_name: str) -> Iterator[_Fault]:
    lowest, highest = sorted(map(signal.from_tag, INTEGER_RANGES[type_name]))
    remedy = "Use a wider or a Float node, or another scale."
    if lowest > signal.low or highest < signal.high:
        yield (
            "warning",
            f"{type_name} holds only {lowest:,g} to {_with_unit(highest, signal)}",
            remedy,
        )
    if abs(signal.gain) > _COARSE_SHARE * (signal.high - signal.low):
        yield "warning", f"it moves in steps of {_with_unit(abs(signal.gain), signal)}", remedy
