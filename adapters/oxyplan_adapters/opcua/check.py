"""Commissioning: try the connection and every tag, and write nothing."""

from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from typing import NamedTuple

from asyncua import ua
from cryptography import x509

from oxyplan.errors import InputError, PlantError
from oxyplan.plant.signals import Quality, Signal
from oxyplan.ports import Clock
from oxyplan_adapters.findings import Finding, Outcome
from oxyplan_adapters.opcua import certificates, nodeids, values
from oxyplan_adapters.opcua.connection import AccessError, connect, explain
from oxyplan_adapters.opcua.numbers import INTEGER_RANGES, NUMBER_TYPES
from oxyplan_adapters.opcua.session import VALUE, Session
from oxyplan_adapters.opcua.settings import OpcUaSettings
from oxyplan_adapters.opcua.timeline import MOST_AHEAD_SECONDS

_SERVER = "OPC UA server"
_SKEW_WARNING_SECONDS = 5.0
_EXPIRY_WARNING_DAYS = 60
# A setpoint that moves in steps coarser than this share of its range cannot be trimmed.
_COARSE_SHARE = 0.01
_FIND_NODE = "Find the node with `oxyplan browse` and copy its id."
_SET_CLOCKS = "Point both machines at the same time server, and check the server's time zone."


# An outcome, what is wrong, and how to mend it.
_Fault = tuple[Outcome, str, str]


class _Node(NamedTuple):
    value: ua.DataValue
    data_type: ua.DataValue
    access: ua.DataValue
    user_access: ua.DataValue


_ATTRIBUTES = (
    VALUE,
    ua.AttributeIds.DataType,
    ua.AttributeIds.AccessLevel,
    ua.AttributeIds.UserAccessLevel,
)


async def check_plant(
    settings: OpcUaSettings, signals: Mapping[str, Signal], clock: Clock
) -> list[Finding]:
    """One finding for each tag, and a few for the connection."""
    findings: list[Finding] = []
    try:
        if settings.certificate and settings.private_key:
            own, _ = certificates.load_identity(settings.certificate, settings.private_key)
            remedy = "Make a new one with `oxyplan certificate`, and have the server trust it."
            findings.append(_expiry("client certificate", own, remedy))
        async with connect(settings) as session:
            findings.extend(_connection(settings, session))
            findings.append(await _clock(session, clock))
            for signal in signals.values():
                findings.append(await _tag(session, signal, clock))
    except Exception as error:
        detail = f"{settings.endpoint}: {explain(error)}"
        findings.append(Finding(_SERVER, "failed", detail, _remedy(error)))
    return findings


def _remedy(error: Exception) -> str:
    if isinstance(error, AccessError):
        return error.remedy
    if isinstance(error, InputError):
        return "Correct the file or secret that [opcua] names."
    return "Check the endpoint, that the server is running, and any firewall on the way."


def _connection(settings: OpcUaSettings, session: Session) -> Iterator[Finding]:
    user = settings.username or "an anonymous user"
    yield Finding(_SERVER, "ok", f"connected to {settings.endpoint} as {user}")
    if session.server_certificate:
        remedy = "Renew it on the server, and trust the new one here."
        yield _expiry("server certificate", session.server_certificate, remedy)
    else:
        yield Finding(
            "OPC UA security",
            "warning",
            "none: anyone on the network can read or change what is sent",
            'Run `oxyplan certificate` and set security = "Basic256Sha256".',
        )


def _expiry(subject: str, certificate: x509.Certificate, remedy: str) -> Finding:
    end = certificate.not_valid_after_utc
    days = (end - datetime.now(UTC)).days
    if days < 0:
        return Finding(subject, "failed", f"expired on {end:%Y-%m-%d}", remedy)
    if days < _EXPIRY_WARNING_DAYS:
        return Finding(subject, "warning", f"expires on {end:%Y-%m-%d}", remedy)
    thumbprint = certificates.thumbprint(certificate)
    return Finding(subject, "ok", f"valid until {end:%Y-%m-%d}, thumbprint {thumbprint}")


async def _clock(session: Session, clock: Clock) -> Finding:
    subject, before = "OPC UA clock", clock.now()
    theirs = (await session.times()).now
    if theirs is None:
        return Finding(subject, "warning", "the server does not tell its time", _SET_CLOCKS)
    # The server read its clock at some moment of the round trip.
    skew = theirs - min(max(theirs, before), clock.now())
    detail = f"{abs(skew):.1f} s {'ahead of' if skew > 0 else 'behind'} this machine"
    if abs(skew) <= _SKEW_WARNING_SECONDS:
        return Finding(subject, "ok", detail)
    outcome: Outcome = "failed" if abs(skew) > MOST_AHEAD_SECONDS else "warning"
    return Finding(subject, outcome, detail, _SET_CLOCKS)


async def _tag(session: Session, signal: Signal, clock: Clock) -> Finding:
    try:
        node_id = session.resolve(signal.node)
    except PlantError as error:
        return Finding(signal.key, "failed", str(error), _FIND_NODE)
    node = _Node(*await session.read([(node_id, attribute) for attribute in _ATTRIBUTES]))
    if values.is_bad(node.data_type):
        status = values.status_name(values.status_of(node.data_type))
        detail = f"the server has no variable {signal.node} ({status})"
        return Finding(signal.key, "failed", detail, _FIND_NODE)
    type_name = values.type_name(node.data_type, node.value)
    faults = [
        *_value_faults(signal, node.value, type_name, clock.now()),
        *(_write_faults(signal, node, type_name) if signal.writable else ()),
    ]
    if signal.node.startswith("ns=") and node_id.NamespaceIndex:
        remedy = f"Write it as {nodeids.portable(node_id, session.namespaces)}"
        faults.append(("warning", "a namespace index can change when the server restarts", remedy))
    if not faults:
        access = ", writable" if signal.writable else ""
        value = values.decode(signal, node.value)[0] or 0.0
        return Finding(signal.key, "ok", f"{_amount(value, signal)} ({type_name}{access})")
    outcomes, details, remedies = zip(*faults, strict=True)
    worst: Outcome = "failed" if "failed" in outcomes else "warning"
    return Finding(signal.key, worst, "; ".join(details), " ".join(remedies))


def _amount(value: float, signal: Signal) -> str:
    return f"{value:,.6g} {signal.unit}".strip()


def _value_faults(
    signal: Signal, data: ua.DataValue, type_name: str, now: float
) -> Iterator[_Fault]:
    value, quality, problem = values.decode(signal, data)
    at_source = "Look at the instrument, and at the server's link to the controller."
    if value is None:
        wrong_kind = type_name not in (*NUMBER_TYPES, "Boolean", "nothing")
        yield "failed", str(problem), "Name a node with one number." if wrong_kind else at_source
    elif not signal.plausible(value):
        limits = f"{signal.low:,g} to {_amount(signal.high, signal)}"
        yield (
            "failed",
            f"{_amount(value, signal)} is outside {limits}",
            f"The node shows {values.content(data)}: check the tag's unit, scale and offset.",
        )
    elif signal.usual and not signal.usual[0] <= value <= signal.usual[1]:
        # A unit may be stopped or idling; a level or a setpoint this far out is misread.
        yield (
            "warning" if signal.role == "flow" or value == 0 else "failed",
            f"{_amount(value, signal)} is far from the usual "
            f"{signal.usual[0]:,g} to {_amount(signal.usual[1], signal)}",
            f"The node shows {values.content(data)}: check the tag's unit and the limits.",
        )
    if quality is Quality.UNCERTAIN:
        yield "warning", f"its quality is {values.status_name(values.status_of(data))}", at_source
    if (ahead := (values.time_of(data) or now) - now) > MOST_AHEAD_SECONDS:
        yield "warning", f"its source time is {ahead:.0f} s in the future", _SET_CLOCKS


def _write_faults(signal: Signal, node: _Node, type_name: str) -> Iterator[_Fault]:
    if not values.allows(node.access, ua.AccessLevel.CurrentWrite):
        yield "failed", "the node is read-only", "Make it writable on the server."
    elif not values.allows(node.user_access, ua.AccessLevel.CurrentWrite):
        yield "failed", "this user may not write it", "Give the user write access on the server."
    if type_name not in NUMBER_TYPES:
        yield (
            "failed",
            f"no number can be written to {type_name}",
            "Use an integer or a Float node.",
        )
    elif type_name in INTEGER_RANGES:
        yield from _integer_faults(signal, type_name)


def _integer_faults(signal: Signal, type_name: str) -> Iterator[_Fault]:
    lowest, highest = sorted(map(signal.from_tag, INTEGER_RANGES[type_name]))
    remedy = "Use a wider or a Float node, or another scale."
    if lowest > signal.low or highest < signal.high:
        # The heartbeat uses its whole range; a setpoint's has room to spare.
        outcome: Outcome = "failed" if signal.role == "counter" else "warning"
        yield outcome, f"{type_name} holds only {lowest:,g} to {_amount(highest, signal)}", remedy
    if abs(signal.gain) > _COARSE_SHARE * (signal.high - signal.low):
        yield "warning", f"it moves in steps of {_amount(abs(signal.gain), signal)}", remedy
