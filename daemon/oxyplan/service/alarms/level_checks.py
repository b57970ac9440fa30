"""The alarms that a header is losing oxygen now, or is expected to."""

import math

from oxyplan.messages import Message, Phrase
from oxyplan.plant.buffering import losing_limits
from oxyplan.plant.conversion import per_period
from oxyplan.plant.headers import HolderSettings, vent_of
from oxyplan.plant.meters import NEAR_LIMIT
from oxyplan.plant.signals import HOLDER, key_of
from oxyplan.safety.alarms import Code
from oxyplan.safety.image import Image
from oxyplan.service.alarms.trip_effects import TripEffects
from oxyplan.service.state.state import Part, State
from oxyplan.service.trimming.outlook import HeaderView, Outlook
from oxyplan.service.trimming.trimmer import Trimmer

_LEVEL_CLEARS_AT = 4 * NEAR_LIMIT
# A gap in the outlook as short as this, at a start or from a flickering gauge, changes nothing.
_OUTLOOK_GAP_SECONDS = 30
# The time of a touch is not known more closely, in seconds.
_TIME_STEP = 300
# For a header that stores nothing: the share of the ASUs' capacity that is more than meter error,
# and how long a loss must last, or be over, to count.
_REAL_LOSS, _LASTING_SECONDS = 0.015, 300

_FULL = Phrase("alarm.full", "The holder is full, at its maximum of {limit:,.0f} Nm³{caveat}.")
_EMPTY = Phrase("alarm.empty", "The holder is empty, at its minimum of {limit:,.0f} Nm³{caveat}.")
_AT_MAXIMUM = Phrase("alarm.at_maximum", "{header:capital} is at its maximum of {limit}{caveat}.")
_AT_MINIMUM = Phrase("alarm.at_minimum", "{header:capital} is at its minimum of {limit}{caveat}.")
_THE_HOLDER = Phrase("header.holder", "the holder")
_AS_LAST_READ = Phrase("alarm.as_last_read", ", as last read")
_VENTING = Phrase("alarm.header_venting", "{header} is venting about {flow:flow}.")
_SHORT = Phrase("alarm.header_short", "{header} lacks about {flow:flow} that no valve can give it.")
_FULL_AHEAD = Phrase(
    "alarm.full_ahead", "{condition}, the holder may be full by about {time}. {loss}"
)
_EMPTY_AHEAD = Phrase(
    "alarm.empty_ahead", "{condition}, the holder may be empty by about {time}. {loss}"
)
_REACHES = Phrase(
    "alarm.limit_ahead", "{condition}, {header} may reach {limit} by about {time}. {loss}"
)
_SHORT_AHEAD = Phrase(
    "alarm.header_short_ahead", "{condition}, {header} will be {short:volume} short from {time}."
)
_MAXIMUM = Phrase("header.maximum", "its maximum of {limit}")
_MINIMUM = Phrase("header.minimum", "its minimum of {limit}")
_WILL_LOSE = Phrase("alarm.will_lose", "About {lost:volume} will be lost.")
_MAY_LOSE = Phrase("alarm.may_lose", "It depends on when the next blows come.")
_EVEN_WITH_TRIM = Phrase("alarm.even_with_trim", "Even with trim")
_IF_NOTHING_MOVES = Phrase("alarm.if_nothing_moves", "If no setpoint moves")


def alarm_subject(header: str) -> str:
    """The holder's alarms have had none since the first release."""
    return "" if header == HOLDER else header


class LevelChecks(Part):
    def __init__(self, state: State, trip: TripEffects, trimmer: Trimmer) -> None:
        super().__init__(state)
        self._trip = trip
        self._trimmer = trimmer
        self._outlook_seen = state.clock.monotonic()
        self._real_loss_nm3_h = _REAL_LOSS * sum(asu.max_nm3_h for asu in state.setup.site.asus)
        plant = state.setup.meters.plant
        self._losing_limits = {each.name: losing_limits(plant, each) for each in plant.holders}
        # By alarm: since when the readings have said otherwise than it does.
        self._changing_since: dict[tuple[Code, str], float] = {}

    def check(self, image: Image) -> None:
        site = self._setup.site
        for name, holder in site.holders.items():
            self._check_level(name, holder, image)
        if len(site.holders) < len(site.header_names):
            self._check_headers_without_storage(image)
        self._check_outlook()

    def _check_level(self, name: str, holder: HolderSettings, image: Image) -> None:
        level = image.values.get(key_of(name, "level"))
        alarm = self._state.alarms.active(Code.LEVEL_LIMIT, alarm_subject(name))
        message, is_low, losing = None, False, self._losing_limits[name]
        for phrases, limit, inwards in (
            ((_FULL, _AT_MAXIMUM), holder.max_nm3, -1),
            ((_EMPTY, _AT_MINIMUM), holder.min_nm3, 1),
        ):
            if not math.isfinite(losing.min if inwards > 0 else losing.max):
                continue  # another store takes over there
            was_there = alarm is not None and any(each.matches(alarm.message) for each in phrases)
            reach = (_LEVEL_CLEARS_AT if was_there else NEAR_LIMIT) * holder.range_nm3
            # A gauge that dies at a limit is no sign that the level has left it.
            if was_there if level is None else inwards * (level - limit) <= reach:
                caveat, is_low = _AS_LAST_READ() if level is None else "", inwards > 0
                if _is_a_gasholder(name, holder):
                    message = phrases[0](limit=limit, caveat=caveat)
                else:
                    message = phrases[1](
                        header=_named(name), limit=holder.show(limit), caveat=caveat
                    )
        if message or level is not None:
            # An alarm that only waits to clear is no worse than it was.
            leaving = level is None or level - holder.min_nm3 > NEAR_LIMIT * holder.range_nm3
            expected = (is_low and name == HOLDER) and (
                bool(leaving and alarm and alarm.expected)
                or self._trip.expects_empty_holder(image.now)
            )
            self._state.alarms.set(
                Code.LEVEL_LIMIT, message, alarm_subject(name), expected=expected
            )

    def _check_headers_without_storage(self, image: Image) -> None:
        """With a flow unknown, what was last known stands."""
        meters, values = self._setup.meters, image.values
        flows = self._setup.flows(image)
        if any(key_of(name, "flow") not in values for name in self._setup.site.consumers) or any(
            asu.name not in flows for asu in self._setup.site.asus
        ):
            return
        levels, stopped = self._setup.levels(image) or {}, self._setup.stopped_links(image)
        links_read = all(
            link.name in flows or link in meters.unmetered_links for link in meters.links
        )
        # A valve's meter may show that it goes on drawing from a store below its minimum.
        net = meters.net(flows, levels, stopped) if links_read else {}
        for name, overflow in meters.overflow(flows, levels, stopped).items():
            vented = flows.get(vent_of(name), overflow)
            self._report(Code.HEADER_VENTING, _VENTING, name, vented)
            self._report(Code.HEADER_SHORT, _SHORT, name, -max(overflow, net.get(name, overflow)))

    def _report(self, code: Code, phrase: Phrase, header: str, flow_nm3_h: float) -> None:
        now, active = self._clock.monotonic(), self._state.alarms.is_active(code, header)
        losing = flow_nm3_h > self._real_loss_nm3_h * (0.5 if active else 1)
        if losing == active:
            self._changing_since.pop((code, header), None)
            return
        # A shortage is told at once.
        patience = 0 if losing and code is Code.HEADER_SHORT else _LASTING_SECONDS
        if now - self._changing_since.setdefault((code, header), now) >= patience:
            message = phrase(header=header, flow=flow_nm3_h) if losing else None
            compressors = (c for c in self._setup.site.compressors if c.source == header)
            tripped = any(each.name in self._state.units.out for each in compressors)
            # Gas that a tripped compressor cannot take is listed beneath that trip.
            expected = tripped and code is Code.HEADER_VENTING
            self._state.alarms.set(code, message, header, expected=expected)

    def _check_outlook(self) -> None:
        outlook, now = self._trimmer.outlook, self._clock.monotonic()
        if outlook is not None:
            self._outlook_seen = now
            expected = outlook.limit == "empty" and self._trip.expects_makeup(self._clock.now())
            message = self._limit_ahead(outlook, HOLDER, outlook, outlook.makeup_nm3)
            self._state.alarms.set(Code.LOSS_AHEAD, message, expected=expected)
            for name, header in outlook.headers.items():
                message = self._limit_ahead(outlook, name, header, header.shortage_nm3)
                self._state.alarms.set(
                    Code.LOSS_AHEAD, message or self._shortage_ahead(outlook, name, header), name
                )
        elif now - self._outlook_seen > _OUTLOOK_GAP_SECONDS:
            # Whatever took the outlook away has an alarm of its own.
            for name in self._setup.site.header_names:
                self._state.alarms.set(Code.LOSS_AHEAD, None, alarm_subject(name))

    def _limit_ahead(
        self, outlook: Outlook, name: str, own: Outlook | HeaderView, lacking: tuple[float, ...]
    ) -> Message | None:
        if own.limit_at is None:
            return None
        holder, is_full = self._setup.site.holders[name], own.limit == "full"
        lost = sum(own.vent_nm3 if is_full else lacking)
        next_step = math.ceil(self._clock.now() / _TIME_STEP)
        facts = {
            "condition": _EVEN_WITH_TRIM() if outlook.steered else _IF_NOTHING_MOVES(),
            "time": self._setup.calendar.label(
                max(own.limit_at // _TIME_STEP, next_step) * _TIME_STEP
            ),
            "loss": _WILL_LOSE(lost=lost) if lost else _MAY_LOSE(),
        }
        if _is_a_gasholder(name, holder):
            return (_FULL_AHEAD if is_full else _EMPTY_AHEAD)(**facts)
        side, limit = (_MAXIMUM, holder.max_nm3) if is_full else (_MINIMUM, holder.min_nm3)
        return _REACHES(header=_named(name), limit=side(limit=holder.show(limit)), **facts)

    def _shortage_ahead(self, outlook: Outlook, name: str, header: HeaderView) -> Message | None:
        """No liquid covers it, so it is told however far off. Cheap gas vented is only planned."""
        active = self._state.alarms.is_active(Code.LOSS_AHEAD, name)
        least = per_period(self._real_loss_nm3_h, outlook.horizon.period_seconds) / (1 + active)
        first = next((t for t, short in enumerate(header.shortage_nm3) if short > least), None)
        if first is None:
            return None
        return _SHORT_AHEAD(
            condition=_EVEN_WITH_TRIM() if outlook.steered else _IF_NOTHING_MOVES(),
            header=name,
            short=sum(header.shortage_nm3),
            time=self._setup.calendar.label(outlook.horizon.period_start(first)),
        )


def _is_a_gasholder(name: str, holder: HolderSettings) -> bool:
    """Only that is called full or empty. A sphere at its lowest pressure still holds much."""
    return name == HOLDER and holder.pressure is None


def _named(header: str) -> str:
    return _THE_HOLDER() if header == HOLDER else header
