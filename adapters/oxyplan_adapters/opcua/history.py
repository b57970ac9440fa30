"""Filling gaps from the server's history, where it keeps one."""

import logging
from collections.abc import Callable, Sequence
from datetime import UTC, datetime

from asyncua import ua

from oxyplan.plant.signals import Sample
from oxyplan.ports import Clock
from oxyplan_adapters.opcua import values
from oxyplan_adapters.opcua.session import Session
from oxyplan_adapters.opcua.timeline import TICK_SECONDS, Gap, Timeline, fill_gap

_MOST_VALUES = 100_000
_MOST_PAGES = 2_500
# Small enough that decoding one page does not hold up the heartbeat.
_PAGE_VALUES = 2_000
_PLACEHOLDERS = ("BadBoundNotFound", "BadBoundNotSupported")

log = logging.getLogger(__name__)


async def backfill(
    session: Session, timeline: Timeline, clock: Clock, sink: Callable[[Sequence[Sample]], None]
) -> None:
    """Try once to fill the timeline's gap. What cannot be filled stays on record as a gap."""
    gap, timeline.unfilled_gap = timeline.unfilled_gap, None
    if gap is None:
        return
    node = session.resolve(timeline.signal.node)
    (access,) = await session.read([(node, ua.AttributeIds.UserAccessLevel)])
    if not values.allows(access, ua.AccessLevel.HistoryRead):
        return
    try:
        history = await _read_history(session, node, gap)
    except (ua.UaError, TimeoutError) as error:
        log.warning(
            "the gap in %s stays: its history cannot be read (%r)", timeline.signal.key, error
        )
        return
    started, their_now = await session.times()
    # A server that was down recorded nothing, though its history reads as if nothing changed.
    uptime = their_now - started if started and their_now else 0.0
    ran_throughout = uptime > clock.now() - gap.start
    if started is not None and not ran_throughout:
        history = [data for data in history if (values.time_of(data) or 0) >= started]
    if samples := fill_gap(timeline.signal, gap, history, ran_throughout):
        sink(samples)
        log.info("filled %d samples of %s from history", len(samples), timeline.signal.key)


async def _read_history(session: Session, node: ua.NodeId, gap: Gap) -> list[ua.DataValue]:
    history: list[ua.DataValue] = []
    start, continuation = min(gap.last_heard, gap.start) - TICK_SECONDS, None
    for _ in range(_MOST_PAGES):
        page, continuation = await _read_page(session, node, start, gap.end, continuation)
        history.extend(data for data in page if not _is_placeholder(data))
        if len(history) > _MOST_VALUES:
            break
        # A server that runs out of time sends an empty page, and goes on in the next.
        if continuation:
            continue
        # Some servers end a full page with no continuation point.
        last = values.time_of(page[-1]) if len(page) >= _PAGE_VALUES else None
        if last is None or last >= gap.end:
            return history
        start, continuation = last, None
    raise ua.UaError(f"over {_MOST_VALUES} values or {_MOST_PAGES} pages")


def _is_placeholder(data: ua.DataValue) -> bool:
    return values.is_bad(data) and values.status_name(values.status_of(data)) in _PLACEHOLDERS


async def _read_page(
    session: Session, node: ua.NodeId, start: float, end: float, continuation: bytes | None
) -> tuple[list[ua.DataValue], bytes | None]:
    details = ua.ReadRawModifiedDetails(
        IsReadModified=False,
        StartTime=datetime.fromtimestamp(start, UTC),
        EndTime=datetime.fromtimestamp(end, UTC),
        NumValuesPerNode=_PAGE_VALUES,
        ReturnBounds=True,
    )
    (result,) = await session.services.history_read(
        ua.HistoryReadParameters(
            HistoryReadDetails=details,
            TimestampsToReturn=ua.TimestampsToReturn.Source,
            ReleaseContinuationPoints=False,
            NodesToRead=[ua.HistoryReadValueId(NodeId=node, ContinuationPoint=continuation)],
        )
    )
    result.StatusCode.check()
    return list(getattr(result.HistoryData, "DataValues", None) or []), result.ContinuationPoint
