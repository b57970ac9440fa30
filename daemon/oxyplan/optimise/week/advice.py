"""The week's outlook in words, the weightiest first."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from oxyplan.messages import Message, Phrase
from oxyplan.optimise.week.problem import AsuStop, WeekOutlook, WeekProblem
from oxyplan.plant.horizon import Calendar

# Night and day move the loads too. A turn-down is worth a word if it outlasts them.
_LONG_HOURS = 20

_SHORT = Phrase(
    "week.shortage",
    "From {start}, demand is more than the ASUs and the vaporiser can give: {short:volume} short "
    "in all. Heats will have to be held.",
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
_SAVES = Phrase(
    "week.saves",
    "Stopping saves about {saved:money} against keeping the ASUs running, starts included.",
)
_KEEP = Phrase("week.keep_running", "Keep the ASUs running: no stop would pay for its start.")
_NONE_FOUND = Phrase("week.none_found", "Keep the ASUs running: no stop was found that pays.")
_NO_START_COST = Phrase(
    "week.no_start_cost", "A stop of {names:and} was not weighed, as no start cost is configured."
)
_TURN_DOWN = Phrase(
    "week.turn_down", "Turn the ASUs down to their lowest load from {start} to {end}."
)
_LIQUEFY = Phrase("week.liquefy", "Liquefy {made:volume} over the week.")
_VENT = Phrase("week.vent", "{vented:volume} will still be vented, from {start}.")
_VAPORISE = Phrase(
    "week.vaporise", "{used:volume} of liquid will be used from {start}, at a cost of {cost:money}."
)
_RESERVE = Phrase("week.reserve", "The tank falls below its reserve at {start}: order liquid.")
_UNPROVED = Phrase("week.unproved", "The search ran out of time, so a cheaper week may exist.")

Label = Callable[[float], str]


def advise(week: WeekProblem, outlook: WeekOutlook) -> Iterator[Message]:
    label = Calendar(week.site.plant).date_label

    def first(values: Sequence[float]) -> str:
        return label(week.time(int(np.argmax(np.array(values) >= 1))))

    if (short := sum(outlook.shortage_nm3_h)) >= week.hours:
        yield _SHORT(start=first(outlook.shortage_nm3_h), short=short)
    yield from _stopping(week, outlook, label)
    yield from _turn_downs(week, outlook, label)
    if (made := sum(outlook.liquefied_nm3_h)) >= week.hours:
        yield _LIQUEFY(made=made)
    if (vented := sum(outlook.vented_nm3_h)) >= week.hours:
        yield _VENT(vented=vented, start=first(outlook.vented_nm3_h))
    if (used := sum(outlook.vaporised_nm3_h)) >= week.hours:
        cost = used * week.economics.liquid_price, outlook.currency
        yield _VAPORISE(used=used, start=first(outlook.vaporised_nm3_h), cost=cost)
    if outlook.tank_nm3 and week.tank_nm3 is not None:
        lacking = [min(week.site.reserve_nm3, week.tank_nm3) - level for level in outlook.tank_nm3]
        if max(lacking) >= 1:
            yield _RESERVE(start=first(lacking))
    if not outlook.proved:
        yield _UNPROVED()


def _stopping(week: WeekProblem, outlook: WeekOutlook, label: Label) -> Iterator[Message]:
    yield from (_one_stop(stop, label) for stop in outlook.asu_stops)
    unweighed = [name for name, asu in week.economics.asus.items() if asu.start_cost is None]
    if any(stop.stop is not None for stop in outlook.asu_stops):
        yield _SAVES(saved=(outlook.cost_without_stopping - outlook.cost, outlook.currency))
    elif not outlook.asu_stops and len(unweighed) < len(week.asus):
        yield _KEEP() if outlook.proved else _NONE_FOUND()
    if unweighed:
        yield _NO_START_COST(names=unweighed)


def _one_stop(stop: AsuStop, label: Label) -> Message:
    times = {key: label(time) for key, time in stop if key != "asu" and time is not None}
    if stop.stop is None:
        return (_LEAVE if stop.back is None else _RESTART)(name=stop.asu, **times)
    return (_STOP_FOR_THE_WEEK if stop.back is None else _STOP)(name=stop.asu, **times)


def _turn_downs(week: WeekProblem, outlook: WeekOutlook, label: Label) -> Iterator[Message]:
    at_lowest = np.all(
        [np.array(outlook.loads_nm3_h[asu.name]) <= asu.min_nm3_h + 1 for asu in week.site.asus],
        axis=0,
    ) & np.any(list(outlook.loads_nm3_h.values()), axis=0)
    edges = np.flatnonzero(np.diff(at_lowest, prepend=False, append=False)).reshape(-1, 2)
    for start, end in edges.tolist():
        if end - start >= _LONG_HOURS:
            yield _TURN_DOWN(start=label(week.time(start)), end=label(week.time(end)))
