"""Commissioning: try each server and every tag, and write nothing."""

import asyncio
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from oxyplan.errors import InputError
from oxyplan.plant.policy import ControlSettings
from oxyplan.plant.signals import HEARTBEAT_KEY, Quality, Signal
from oxyplan.ports import Clock
from oxyplan_adapters.findings import Finding, Outcome
from oxyplan_adapters.opcua import certificates
from oxyplan_adapters.opcua.certificates import Certificate
from oxyplan_adapters.opcua.connection import AccessError, connect, explain
from oxyplan_adapters.opcua.health import ServerHealth, read_health
from oxyplan_adapters.opcua.heartbeat import HeartbeatNode
from oxyplan_adapters.opcua.intervals import GrantedIntervals
from oxyplan_adapters.opcua.readings import Readings
from oxyplan_adapters.opcua.session import Session
from oxyplan_adapters.opcua.settings import OpcUaSettings
from oxyplan_adapters.opcua.subscription import Subscription
from oxyplan_adapters.opcua.tag_check import SET_CLOCKS, check_tags
from oxyplan_adapters.opcua.timeline import MOST_AHEAD_SECONDS

_SERVER = "OPC UA server"
_SKEW_WARNING_SECONDS = 5.0
_LAG_WARNING_SECONDS = 1.0
_POLL_SECONDS = 0.05
_CHECK_AGAIN = "Bring it into service, and check again: its tags were not tried."
_RENEW = {
    "client": "Make a new one with `oxyplan certificate`, and have the server trust it.",
    "server": "Renew it on the server, and trust the new one here.",
    "user": "Have a new one issued, and have the server trust it.",
}


@dataclass
class _Report:
    """What was found on one server."""

    findings: list[Finding] = field(default_factory=list)
    health: ServerHealth | None = None
    # It cannot be reached, or says that it has no data. How bad that is depends on the others.
    out_of_service: Finding | None = None


async def check_plant(
    settings: OpcUaSettings,
    signals: Mapping[str, Signal],
    clock: Clock,
    control: ControlSettings | None = None,
) -> list[Finding]:
    """One finding for each tag, and a few for each connection."""
    control = control or ControlSettings()
    reports = await asyncio.gather(
        *(_check_server(settings, each, signals, clock, control) for each in settings.endpoints)
    )
    first, *others = _judge_standbys(reports)
    # A further server's tags are listed only where it differs.
    for endpoint, findings in zip(settings.endpoints[1:], others, strict=True):
        outcomes = {finding.subject: finding.outcome for finding in first}
        first += [
            finding._replace(subject=f"{finding.subject} at {endpoint}")
            for finding in findings
            if finding.subject in (_SERVER, "server certificate")
            or outcomes.get(finding.subject) != finding.outcome
        ]
    return first


def _judge_standbys(reports: Sequence[_Report]) -> Iterator[list[Finding]]:
    """A server that is out of service fails only if it should be running, or if all are out."""
    serving = [r.health for r in reports if r.health and not r.health.fault]
    cold = any(health.cold_redundancy for health in serving)
    for report in reports:
        finding = report.out_of_service
        if finding and cold:
            detail = f"{finding.detail}, as is usual for a cold standby"
            finding = Finding(_SERVER, "warning", detail, _CHECK_AGAIN)
        elif finding and serving and report.health:
            finding = finding._replace(outcome="warning")
        yield [*report.findings, finding] if finding else report.findings


async def _check_server(
    settings: OpcUaSettings,
    endpoint: str,
    signals: Mapping[str, Signal],
    clock: Clock,
    control: ControlSettings,
) -> _Report:
    report = _Report()
    findings = report.findings
    try:
        if settings.certificate and settings.private_key:
            own, _ = certificates.load_identity(settings.certificate, settings.private_key)
            findings.append(_expiry("client", own))
        async with connect(settings, endpoint) as session:
            report.health = health = await read_health(session, len(settings.endpoints) > 1)
            if health.fault:
                detail = f"{endpoint}: {health.fault}"
                report.out_of_service = Finding(_SERVER, "failed", detail, _CHECK_AGAIN)
            else:
                findings.append(_connection(settings, endpoint, health))
            findings += [*_security(session), await _clock(session, clock)]
            if not health.fault:
                findings += await _tags(settings, session, signals, clock, control)
    except Exception as error:
        failure = Finding(_SERVER, "failed", f"{endpoint}: {explain(error)}", _remedy(error))
        if report.health is None and not isinstance(error, (AccessError, InputError)):
            report.out_of_service = failure
        else:
            findings.append(failure)
    return report


def _remedy(error: Exception) -> str:
    if isinstance(error, AccessError):
        return error.remedy
    if isinstance(error, InputError):
        return "Correct the file or secret that [opcua] names."
    slow = " For a slow one, raise opcua.timeout_seconds." * isinstance(error, TimeoutError)
    return f"Check the endpoint, that the server is running, and any firewall on the way.{slow}"


def _connection(settings: OpcUaSettings, endpoint: str, health: ServerHealth) -> Finding:
    detail = f"connected to {endpoint} as {settings.user}"
    if len(settings.endpoints) > 1:
        level = health.service_level
        detail += f"; its ServiceLevel is {'not told' if level is None else level}"
    if health.lost_sources:
        remedy = "Look at the server's links to its controllers."
        return Finding(_SERVER, "warning", f"{detail}; {health.degradation}", remedy)
    return Finding(_SERVER, "ok", detail)


def _security(session: Session) -> Iterator[Finding]:
    yield from (_expiry(whose, c) for whose, c in session.certificates.items() if whose != "client")
    if not session.certificates:
        yield Finding(
            "OPC UA security",
            "warning",
            "none: anyone on the network can read or change what is sent",
            "Run `oxyplan certificate`, and leave `security` out of [opcua].",
        )


def _expiry(whose: str, certificate: Certificate) -> Finding:
    subject, day = f"{whose} certificate", certificate.last_day
    if certificate.days_left < 0:
        return Finding(subject, "failed", f"expired on {day}", _RENEW[whose])
    if certificate.days_left < certificates.EXPIRY_WARNING_DAYS:
        return Finding(subject, "warning", f"expires on {day}", _RENEW[whose])
    thumbprint = certificates.thumbprint(certificate)
    return Finding(subject, "ok", f"valid until {day}, thumbprint {thumbprint}")


async def _clock(session: Session, clock: Clock) -> Finding:
    subject, before = "OPC UA clock", clock.now()
    theirs = (await session.times()).now
    if theirs is None:
        return Finding(subject, "warning", "the server does not tell its time", SET_CLOCKS)
    # The server read its clock at some moment of the round trip.
    skew = theirs - min(max(theirs, before), clock.now())
    detail = f"{abs(skew):.1f} s {'ahead of' if skew > 0 else 'behind'} this machine"
    if abs(skew) <= _SKEW_WARNING_SECONDS:
        return Finding(subject, "ok", detail)
    outcome: Outcome = "failed" if abs(skew) > MOST_AHEAD_SECONDS else "warning"
    return Finding(subject, outcome, detail, SET_CLOCKS)


def _intervals(granted: GrantedIntervals, control: ControlSettings) -> Iterator[Finding]:
    subject, asked = "OPC UA intervals", granted.asked
    detail = (
        f"{granted.describe()}, where {asked.publish_seconds:g} s and {asked.sample_seconds:g} s "
        "were asked for"
    )
    remedy = "Lower the server's shortest publishing and sampling intervals"
    if granted.too_slow(control.stale_seconds):
        yield Finding(subject, "failed", detail, f"{remedy}, or raise control.stale_seconds.")
    elif granted.lag() > _LAG_WARNING_SECONDS:
        yield Finding(subject, "warning", detail, f"{remedy}. Until then oxyplan waits longer.")


async def _tags(
    settings: OpcUaSettings,
    session: Session,
    signals: Mapping[str, Signal],
    clock: Clock,
    control: ControlSettings,
) -> list[Finding]:
    """Subscribe as the service does, since a gateway may poll only what is subscribed."""
    listen = settings.listen_seconds(control.heartbeat_seconds) if HEARTBEAT_KEY in signals else 0
    heartbeat = HeartbeatNode(control.heartbeat_seconds, control.feedback_seconds, listen)
    readings = Readings(signals, clock, lambda _: None, heartbeat.observe)
    timelines = list(readings.timelines.values())
    if not timelines:
        return []
    subscription = Subscription(session, settings, timelines, clock, readings.receive)
    await subscription.open()
    granted, began = subscription.granted, time.monotonic()
    listen = listen and listen + granted.lag(HEARTBEAT_KEY)
    while (waited := time.monotonic() - began) < listen or (
        waited < settings.timeout_seconds + granted.first_values
        and not all(line.latest and line.latest.quality is Quality.GOOD for line in timelines)
    ):
        await asyncio.sleep(_POLL_SECONDS)
    findings = list(_intervals(granted, control))
    findings += await check_tags(session, signals, readings, clock.now(), control)
    if heartbeat.heard_foreign_beat:
        detail = "another program is writing it, most likely an oxyplan that is running"
        remedy = "Unless that is this installation's own service, stop it: only one may write."
        findings.append(Finding("heartbeat", "warning", detail, remedy))
    return findings
