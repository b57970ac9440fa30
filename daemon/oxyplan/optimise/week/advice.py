"""The week's outlook in words, the weightiest first. Each sentence names the stops behind it."""

from collections.abc import Collection, Iterator

import numpy as np
from numpy.typing import ArrayLike

from oxyplan.messages import Message, Phrase
from oxyplan.optimise.explain.floors import describe_effect
from oxyplan.optimise.week.problem import AsuStop, DeclaredStop, WeekOutlook, WeekProblem, spans
from oxyplan.optimise.week.switching import StartRules
from oxyplan.plant.floors import is_at_floor
from oxyplan.plant.horizon import Calendar
from oxyplan.plant.signals import HOLDER, STEEL_SHOP
from oxyplan.plant.stops import machines_of

# Night and day move the loads too. A turn-down is worth a word if it outlasts them.
_LONG_HOURS = 20
# A loss comes with a stop if at least this share of it falls in that stop.
_NOTABLE_SHARE = 0.05

_ANSWERS = Phrase("week.answers", "{advice} This answers {stops:and}.")
_COMES_WITH = Phrase("week.comes_with", "{advice} This comes with {stops:and}.")
_STOP_OF = Phrase("week.stop_of", "the stop of {name} from {start} to {end}")
_STOP_OF_SHOP = Phrase("week.stop_of_shop", "the steel shop's stop from {start} to {end}")
_OUTAGE_OF = Phrase("week.outage_of", "the present outage of {name}")

_MISSING = Phrase(
    "week.missing",
    "{name} is out, and the week is worked out without it. Give its expected return to have it "
    "counted.",
)
_SHORT = Phrase(
    "week.shortage",
    "From {start}, demand is more than the ASUs and the vaporiser can give: {short:volume} short "
    "in all. Heats will have to be held.",
)
_DRY = Phrase(
    "week.shortage_when_dry",
    "From {start} the tank is empty, and oxygen is {short:volume} short in all. Order liquid, or "
    "heats will have to be held.",
)
_SHORT_AT = Phrase(
    "week.shortage_at",
    "From {start}, too little oxygen can reach {header}: {short:volume} short in all.",
)
_BELOW_FLOOR = Phrase(
    "week.below_floor",
    "From {start}, the floor for {gas} cannot be met for {time:duration} in all: the ASUs give up "
    "to {short:flow} too little.",
)
_STOP = Phrase(
    "week.stop", "Stop {name} at {stop}. Begin its start at {restart}, to have it back at {back}."
)
_STOP_FOR_THE_WEEK = Phrase(
    "week.stop_for_the_week", "Stop {name} at {stop}, for the rest of the week."
)
_RESTART = Phrase(
    "week.restart",
    "{name} is stopped. If it is fit to run, begin its start at {restart}, to have it back at "
    "{back}.",
)
_LEAVE = Phrase("week.leave_stopped", "{name} is stopped. Leave it so for the week.")
_TAKES_IN = Phrase("week.takes_in", "{advice} Declare this in place of {stops:and}.")
_TOO_SOON = Phrase(
    "week.too_soon",
    "{name} could not run for its least {time:duration} before {stop}. Move that stop to have it "
    "back sooner.",
)
_DECLARED_START = Phrase(
    "week.declared_start",
    "{name} is declared out until {back}. To have it back then, begin its start at {restart}.",
)
_SAVES = Phrase(
    "week.saves",
    "Stopping saves about {saved:money} against keeping the ASUs running, starts included.",
)
_KEEP = Phrase("week.keep_running", "Keep the ASUs running: no stop would pay for its start.")
_KEEP_TO_FLOORS = Phrase(
    "week.keep_to_floors", "Keep the ASUs running: no stop that pays would keep to the floors."
)
_NO_FURTHER = Phrase("week.no_further_stop", "No stop of an ASU is advised beyond those declared.")
_NONE_FOUND = Phrase("week.none_found", "Keep the ASUs running: no stop was found that pays.")
_NO_START_COST = Phrase(
    "week.no_start_cost", "A stop of {names:and} was not weighed, as no start cost is configured."
)
_TURN_DOWN = Phrase(
    "week.turn_down", "Turn the ASUs down to their lowest load from {start} to {end}."
)
_TURN_DOWN_TO_FLOORS = Phrase(
    "week.turn_down_to_floors",
    "Turn the ASUs down as far as the floors allow from {start} to {end}.",
)
_LIQUEFY = Phrase("week.liquefy", "Liquefy {made:volume} over the week.")
_VENT = Phrase("week.vent", "{vented:volume} will still be vented, from {start}.")
_VENT_AT = Phrase("week.vent_at", "{vented:volume} will be vented at {header}, from {start}.")
_VAPORISE = Phrase(
    "week.vaporise", "{used:volume} of liquid will be used from {start}, at a cost of {cost:money}."
)
_RESERVE = Phrase("week.reserve", "The tank falls below its reserve at {start}: order liquid.")
_RESERVE_NOW = Phrase(
    "week.reserve_now",
    "The tank is below its reserve, and falls further from {start}: order liquid.",
)
_UNPROVED = Phrase("week.unproved", "The search ran out of time, so a cheaper week may exist.")


def advise(
    week: WeekProblem, outlook: WeekOutlook, *, floors_forbid_stops: bool
) -> Iterator[Message]:
    adviser = _Adviser(week, outlook)
    yield from (_MISSING(name=name) for name in week.missing)
    yield from adviser.shortages()
    yield from adviser.stopping(floors_forbid_stops=floors_forbid_stops)
    yield from adviser.declared_starts()
    yield from adviser.turn_downs()
    yield from adviser.surplus()
    if outlook.floor_effect:
        yield describe_effect(outlook.floor_effect, outlook.currency)
    yield from adviser.liquid_used()
    if not outlook.proved:
        yield _UNPROVED()


class _Adviser:
    def __init__(self, week: WeekProblem, outlook: WeekOutlook) -> None:
        self._week, self._outlook = week, outlook
        self._label = Calendar(week.site.plant).date_label
        self._users = {stop.unit for stop in week.stops} - machines_of(week.site).keys()

    def shortages(self) -> Iterator[Message]:
        outlook = self._outlook
        elsewhere = {name: each.shortage_nm3_h for name, each in outlook.headers.items()}
        at_holder = np.array(outlook.shortage_nm3_h) - np.sum(list(elsewhere.values()), axis=0)
        liquid = self._week.site.liquid
        # Only an empty tank keeps the vaporiser from giving all that it can.
        is_dry = np.array(outlook.vaporised_nm3_h) < (liquid.vaporiser_nm3_h - 1 if liquid else 0)
        for phrase, lacking in ((_SHORT, at_holder * ~is_dry), (_DRY, at_holder * is_dry)):
            if (first := _first(lacking)) is not None:
                said = phrase(start=self._hour(first), short=lacking.sum())
                yield self._coming_with(said, lacking, self._givers(HOLDER))
        for header, short in elsewhere.items():
            if (first := _first(short)) is not None:
                said = _SHORT_AT(start=self._hour(first), header=header, short=sum(short))
                yield self._coming_with(said, short, self._givers(header))
        for gas, short in outlook.below_floor_nm3_h.items():
            hours = np.flatnonzero(short)
            start, seconds = self._hour(int(hours[0])), 3600 * len(hours)
            said = _BELOW_FLOOR(start=start, gas=gas, time=seconds, short=max(short))
            yield self._coming_with(said, short, self._week.asus)

    def stopping(self, *, floors_forbid_stops: bool) -> Iterator[Message]:
        week, outlook = self._week, self._outlook
        for stop in outlook.asu_stops:
            yield from self._one_stop(stop)
        own = {name: asu for name, asu in week.economics.asus.items() if asu.power}
        unweighed = [name for name, asu in own.items() if asu.start_cost is None]
        if outlook.asu_stops:
            if (saved := outlook.cost_without_stopping - outlook.cost) >= 1:
                yield _SAVES(saved=(saved, outlook.currency))
        elif len(unweighed) < len(own):
            if any(week.asus[name].outages for name in own):
                yield _NO_FURTHER()
            elif not outlook.proved:
                yield _NONE_FOUND()
            else:
                yield _KEEP_TO_FLOORS() if floors_forbid_stops else _KEEP()
        if unweighed:
            yield _NO_START_COST(names=unweighed)

    def _one_stop(self, stop: AsuStop) -> Iterator[Message]:
        week = self._week
        times = {key: self._label(time) for key, time in stop if key != "asu" and time is not None}
        if stop.stop is None:
            said = (_LEAVE if stop.back is None else _RESTART)(name=stop.asu, **times)
        else:
            said = (_STOP_FOR_THE_WEEK if stop.back is None else _STOP)(name=stop.asu, **times)
        span = stop.stop or week.now, stop.back or week.time(week.hours)
        # One that is to start at once waits for nobody's stop.
        if stop.restart != week.now:
            header = next(asu.header for asu in week.site.asus if asu.name == stop.asu)
            said = self._answering(said, self._takers(header), *span)
        within = self._stops([stop.asu], *span)
        yield _TAKES_IN(advice=said, stops=list(map(self._name, within))) if within else said
        if within and stop.stop is None and within[0].start > week.now:
            rules = StartRules.of(week.economics.asus[stop.asu])
            if within[0].start < week.time(rules.cold_hours + rules.least_up_hours):
                least = 3600 * rules.least_up_hours
                yield _TOO_SOON(name=stop.asu, time=least, stop=self._name(within[0]))

    def declared_starts(self) -> Iterator[Message]:
        """So that advice which has been declared still says when to begin the start."""
        week = self._week
        end = week.time(week.hours)
        for stop in self._stops(week.asus, week.now, end):
            costs = week.economics.asus[stop.unit]
            hours = StartRules.of(costs).start_hours((stop.end - stop.start) / 3600)
            if costs.start_cost is None or not hours or not self._is_kept(stop):
                continue
            if week.now <= (restart := stop.end - 3600 * hours) < end:
                times = {"restart": self._label(restart), "back": self._label(stop.end)}
                yield _DECLARED_START(name=stop.unit, **times)

    def _is_kept(self, stop: DeclaredStop) -> bool:
        """Whether it takes the ASU right out, and ends with the ASU's return."""
        week = self._week
        last = min(int((stop.end - 1 - week.start) // 3600), week.hours - 1)
        availability = week.asus[stop.unit].availability
        loads = self._outlook.loads_nm3_h[stop.unit]
        return availability[last] == 0 and all(loads[last + 1 : last + 2])

    def turn_downs(self) -> Iterator[Message]:
        site, loads = self._week.site, self._outlook.loads_nm3_h
        at_lowest = {a.name: np.array(loads[a.name]) <= a.min_nm3_h + 1 for a in site.asus}
        at_limit = dict(at_lowest)
        for gas, floor in site.floors.items():
            makers = [asu for asu in site.asus if gas in asu.yields]
            made = sum(asu.yields[gas] * np.array(loads[asu.name]) for asu in makers)
            at_limit |= {a.name: at_limit[a.name] | is_at_floor(made, floor) for a in makers}
        any_runs = np.any(list(loads.values()), axis=0)
        for hours in spans(np.all(list(at_limit.values()), axis=0) & any_runs):
            if len(hours) >= _LONG_HOURS:
                is_lowest = all(each[hours].all() for each in at_lowest.values())
                phrase = _TURN_DOWN if is_lowest else _TURN_DOWN_TO_FLOORS
                said = phrase(start=self._hour(hours.start), end=self._hour(hours.stop))
                yield self._answering(
                    said, self._users, *map(self._week.time, (hours.start, hours.stop))
                )

    def surplus(self) -> Iterator[Message]:
        outlook = self._outlook
        if _first(outlook.liquefied_nm3_h) is not None:
            yield _LIQUEFY(made=sum(outlook.liquefied_nm3_h))
        elsewhere = {name: each.vented_nm3_h for name, each in outlook.headers.items()}
        at_holder = np.array(outlook.vented_nm3_h) - np.sum(list(elsewhere.values()), axis=0)
        if (first := _first(at_holder)) is not None:
            said = _VENT(vented=at_holder.sum(), start=self._hour(first))
            yield self._coming_with(said, at_holder, self._takers(HOLDER))
        for header, vented in elsewhere.items():
            if (first := _first(vented)) is not None:
                said = _VENT_AT(vented=sum(vented), header=header, start=self._hour(first))
                yield self._coming_with(said, vented, self._takers(header))

    def liquid_used(self) -> Iterator[Message]:
        week, outlook = self._week, self._outlook
        used = np.array(outlook.vaporised_nm3_h)
        if (first := _first(used)) is not None:
            cost = used.sum() * week.economics.liquid_price, outlook.currency
            said = _VAPORISE(used=used.sum(), start=self._hour(first), cost=cost)
            yield self._coming_with(said, used, self._givers(HOLDER))
        if outlook.tank_nm3 and week.tank_nm3 is not None:
            reserve = week.site.reserve_nm3
            below = np.flatnonzero(np.array(outlook.tank_nm3) <= min(reserve, week.tank_nm3) - 1)
            if below.size:
                phrase = _RESERVE if week.tank_nm3 >= reserve else _RESERVE_NOW
                said = phrase(start=self._hour(int(below[0])))
                yield self._coming_with(said, used[: below[0] + 1], self._givers(HOLDER))

    def _takers(self, header: str) -> set[str]:
        """Those whose stop can leave too much on this header."""
        return self._users | {c.name for c in self._week.site.compressors if c.source == header}

    def _givers(self, header: str) -> set[str]:
        compressors = (c.name for c in self._week.site.compressors if c.source != header)
        return {*self._week.asus, *compressors}

    def _hour(self, hour: int) -> str:
        return self._label(self._week.time(hour))

    def _stops(self, units: Collection[str], start: float, end: float) -> list[DeclaredStop]:
        stops = (s for s in self._week.stops if s.unit in units and s.start < end and start < s.end)
        return sorted(stops, key=lambda stop: stop.start)

    def _name(self, stop: DeclaredStop) -> Message:
        times = {"start": self._label(stop.start), "end": self._label(stop.end)}
        if stop.unit == STEEL_SHOP:
            return _STOP_OF_SHOP(**times)
        return _STOP_OF(name=stop.unit, **times)

    def _answering(
        self, advice: Message, units: Collection[str], start: float, end: float
    ) -> Message:
        stops = self._stops(units, start, end)
        return _ANSWERS(advice=advice, stops=list(map(self._name, stops))) if stops else advice

    def _coming_with(self, advice: Message, amounts: ArrayLike, units: Collection[str]) -> Message:
        week, lost = self._week, np.asarray(amounts)
        starts = week.start + 3600 * np.arange(len(lost))
        end = week.time(week.hours)
        stopped = {s.asu: s.back or end for s in self._outlook.asu_stops if s.stop is None}
        undeclared = {
            name: back for name, back in stopped.items() if week.asus[name].availability[0]
        }
        causes = [
            (_OUTAGE_OF(name=name), week.now, back)
            for name, back in (undeclared | dict.fromkeys(week.missing, end)).items()
            if name in units
        ]
        causes += [(self._name(s), s.start, s.end) for s in self._stops(units, week.now, end)]
        names = [
            name
            for name, since, until in causes
            if lost[(since < starts + 3600) & (starts < until)].sum() > _NOTABLE_SHARE * lost.sum()
        ]
        return _COMES_WITH(advice=advice, stops=names) if names else advice


def _first(flows_nm3_h: ArrayLike) -> int | None:
    """The first hour with a flow. None if there is under 1 Nm³/h on average."""
    flows = np.asarray(flows_nm3_h)
    return int(np.argmax(flows >= 1)) if flows.mean() >= 1 else None
