"""One subscription to every signal, for as long as one session lasts."""

import asyncio
import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import cycle, islice

from asyncua import ua

from oxyplan.errors import PlantError
from oxyplan.messages import Phrase
from oxyplan.plant.signals import Sample
from oxyplan.ports import Clock
from oxyplan_adapters.opcua import values
from oxyplan_adapters.opcua.intervals import GrantedIntervals
from oxyplan_adapters.opcua.sequence import SequenceCheck
from oxyplan_adapters.opcua.session import VALUE, Session
from oxyplan_adapters.opcua.settings import OpcUaSettings
from oxyplan_adapters.opcua.timeline import TICK_SECONDS, Timeline

_KEEP_ALIVE_SECONDS = 1.0
_LIFETIME_SECONDS = 30.0
_WATCH_SECONDS = 0.25
# The default of 1 keeps only the last change in each publishing interval.
_QUEUE_SIZE = 1_000
_NO_SUCH_NODE = (ua.StatusCodes.BadNodeIdUnknown, ua.StatusCodes.BadNodeIdInvalid)

_SILENT = Phrase("opcua.silent", "the subscription was silent for {seconds:.0f} s")
_ENDED = Phrase("opcua.ended", "the connection or subscription ended ({status})")
_LOST = Phrase("opcua.message_lost", "a message from the server was lost")
_NO_NODE = Phrase("opcua.no_node", "the server has no node {node}")
_UNREPORTED = Phrase("opcua.unreported", "the server will not report it ({status})")


class Subscription:
    """Handles whole publish responses, since asyncua's class hides keep-alives and drops events."""

    def __init__(
        self,
        session: Session,
        settings: OpcUaSettings,
        timelines: Sequence[Timeline],
        clock: Clock,
        sink: Callable[[Sequence[Sample]], None],
    ) -> None:
        self.session = session
        self.granted = GrantedIntervals(settings, settings.publish_seconds, _KEEP_ALIVE_SECONDS)
        # When the last message came, by the clock.
        self.heard_at = clock.now()
        # In monotonic time: when the server last proved the subscription alive, and when its
        # first values were in.
        self.proved_alive_at: float | None = None
        self.delivering_since: float | None = None
        self._settings = settings
        self._timelines = timelines
        self._clock = clock
        self._sink = sink
        self._id = 0
        self._sequence = SequenceCheck()
        self._messages = 0
        self._last_message_at = -math.inf
        self._first_values_due = math.inf
        # The server's id of each monitored item, by its handle, which is the timeline's index.
        self._items: dict[int, int] = {}
        self._handles_in_turn = cycle(range(len(timelines)))
        self._fault: str | None = None
        self._ended = asyncio.Event()

    async def open(self) -> None:
        services = self.session.services
        request = ua.CreateSubscriptionParameters(**self._timing(), PublishingEnabled=True)
        result = await services.create_subscription(request, self._receive)
        self._id = result.SubscriptionId
        self._note_granted(result)
        if self._timing()["RequestedMaxKeepAliveCount"] < request.RequestedMaxKeepAliveCount:
            # Keep-alives are counted in publishing intervals, which are longer than was asked.
            with suppress(ua.UaStatusCodeError):
                request = ua.ModifySubscriptionParameters(self._id, **self._timing())
                self._note_granted(await services.update_subscription(request))
        await self._monitor_missing()
        self._first_values_due = time.monotonic() + self.granted.first_values
        self._note_first_values()

    def _timing(self) -> dict[str, float]:
        interval = max(self.granted.publishing, self._settings.publish_seconds)
        keep_alive_count = math.ceil(_KEEP_ALIVE_SECONDS / interval)
        return {
            "RequestedPublishingInterval": interval * 1000,
            "RequestedMaxKeepAliveCount": keep_alive_count,
            # The standard asks for at least three keep-alives in a lifetime.
            "RequestedLifetimeCount": max(
                math.ceil(_LIFETIME_SECONDS / interval), 3 * keep_alive_count
            ),
            "MaxNotificationsPerPublish": 0,
        }

    def _note_granted(
        self, result: ua.CreateSubscriptionResult | ua.ModifySubscriptionResult
    ) -> None:
        self.granted.publishing = result.RevisedPublishingInterval / 1000
        self.granted.keep_alive = self.granted.publishing * max(1, result.RevisedMaxKeepAliveCount)

    def _note_first_values(self) -> None:
        """A server may send a keep-alive first, and the values a whole interval later."""
        if self.delivering_since or not self._messages or self._first_values_due == math.inf:
            return
        now = time.monotonic()
        if now > self._first_values_due or not any(x.awaits_first_value for x in self._timelines):
            self.delivering_since = now

    def note_server_answered(self) -> None:
        """While no keep-alive is due, a server that answers and sends nothing has no changes."""
        now = time.monotonic()
        if self.proved_alive_at and now - self._last_message_at < self.granted.keep_alive:
            self.proved_alive_at = max(self.proved_alive_at, now - self.granted.publishing)

    @property
    def ended(self) -> bool:
        return self._ended.is_set()

    def end(self, fault: str) -> None:
        self._fault = self._fault or fault
        self._ended.set()

    def require_alive(self) -> None:
        if self.ended:
            raise PlantError(self._fault)

    async def watch(self) -> None:
        """Raises PlantError when the subscription is dead, even on a healthy socket."""
        # Silence is counted in polls, so that a stall of this process is not blamed on the server.
        silent_polls, seen = 0, self._messages
        most_silent_seconds = self.granted.keep_alive + self._settings.timeout_seconds
        while not self.ended:
            try:
                async with asyncio.timeout(_WATCH_SECONDS):
                    await self._ended.wait()
            except TimeoutError:
                self._note_first_values()
                silent_polls = silent_polls + 1 if self._messages == seen else 0
                seen = self._messages
                if silent_polls * _WATCH_SECONDS >= most_silent_seconds:
                    self.end(_SILENT(seconds=most_silent_seconds))
        raise PlantError(self._fault)

    async def refresh_items(self) -> None:
        """Stop monitoring nodes that have vanished, and start on those that have appeared."""
        await self._drop_vanished()
        await self._monitor_missing()

    def _receive(self, result: ua.PublishResult) -> None:
        if self.ended:
            return
        message = result.NotificationMessage
        notifications = message.NotificationData or ()
        for notification in notifications:
            if isinstance(notification, ua.StatusChangeNotification):
                self.end(_ENDED(status=notification.Status.name))
                return
        if not self._sequence.accepts(message.SequenceNumber, has_data=bool(notifications)):
            self.end(_LOST())
            return
        now = self._clock.now()
        data = [each for each in notifications if isinstance(each, ua.DataChangeNotification)]
        self._add_changes([change for each in data for change in each.MonitoredItems or ()], now)
        self._messages += 1
        self.heard_at = now
        self.proved_alive_at = self._last_message_at = time.monotonic()
        self._note_first_values()

    def _add_changes(self, changes: Sequence[ua.MonitoredItemNotification], now: float) -> None:
        samples: list[Sample] = []
        for change in changes:
            timeline, data = self._timelines[change.ClientHandle], change.Value
            if values.overflowed(data):
                oldest_kept = (values.time_of(data) or now) - TICK_SECONDS
                samples += timeline.mark_gap(min(self.heard_at, oldest_kept), now)
            samples.append(timeline.report(data, now))
        self._sink(samples)

    def _mark_bad(self, handle: int, problem: str) -> None:
        if samples := self._timelines[handle].mark_bad(problem, self._clock.now()):
            self._sink(samples)

    async def _existing(self, handles: Sequence[int]) -> dict[int, ua.NodeId]:
        """The nodes that the server has. The others are reported as problems."""
        nodes = {}
        for handle in handles:
            try:
                nodes[handle] = self.session.resolve(self._timelines[handle].signal.node)
            except PlantError as error:
                self._mark_bad(handle, str(error))
        classes = await self.session.read([(n, ua.AttributeIds.NodeClass) for n in nodes.values()])
        for handle, data in zip(list(nodes), classes, strict=True):
            if values.status_of(data) in _NO_SUCH_NODE:
                self._mark_bad(handle, _NO_NODE(node=self._timelines[handle].signal.node))
                del nodes[handle]
        return nodes

    async def _drop_vanished(self) -> None:
        """Look up the next batch of nodes, since not every server reports a deleted one."""
        turn = islice(
            self._handles_in_turn, min(len(self._timelines), self.session.nodes_per_request)
        )
        handles = [handle for handle in turn if handle in self._items]
        existing = await self._existing(handles)
        if vanished := [self._items.pop(handle) for handle in handles if handle not in existing]:
            await self.session.in_batches(self._delete_items, vanished)

    async def _delete_items(self, ids: Sequence[int]) -> list[ua.StatusCode]:
        request = ua.DeleteMonitoredItemsParameters(self._id, list(ids))
        return list(await self.session.services.delete_monitored_items(request))

    async def _monitor_missing(self) -> None:
        missing = [handle for handle in range(len(self._timelines)) if handle not in self._items]
        nodes = await self._existing(missing)
        results = await self.session.in_batches(self._monitor, list(nodes.items()))
        for handle, result in zip(nodes, results, strict=True):
            if result.StatusCode.is_good():
                self._items[handle] = result.MonitoredItemId
                key = self._timelines[handle].signal.key
                self.granted.sampling[key] = max(0.0, result.RevisedSamplingInterval / 1000)
            else:
                self._mark_bad(handle, _UNREPORTED(status=result.StatusCode.name))

    async def _monitor(
        self, nodes: Sequence[tuple[int, ua.NodeId]]
    ) -> list[ua.MonitoredItemCreateResult]:
        items = []
        for handle, node in nodes:
            timeline = self._timelines[handle]
            timeline.expect_initial_value(self._clock.now())
            # Another writer's beat may stand for only one scan of the controller.
            fastest = timeline.signal.role == "counter"
            parameters = ua.MonitoringParameters(
                ClientHandle=handle,
                SamplingInterval=0 if fastest else self._settings.sample_seconds * 1000,
                QueueSize=_QUEUE_SIZE,
                DiscardOldest=True,
            )
            items.append(
                ua.MonitoredItemCreateRequest(
                    ua.ReadValueId(node, VALUE), ua.MonitoringMode.Reporting, parameters
                )
            )
        request = ua.CreateMonitoredItemsParameters(self._id, ua.TimestampsToReturn.Both, items)
        return await self.session.monitor(request)
