"""What a plan costs and why, and what it does with liquid, in the dispatcher's words."""

from collections.abc import Iterator

import numpy as np

from oxyplan.messages import Message, Phrase
from oxyplan.optimise.explain.wording import during, when
from oxyplan.optimise.plan.result import Plan
from oxyplan.plant.case import Case
from oxyplan.plant.charges import Cause
from oxyplan.plant.economics import Cost, Economics
from oxyplan.plant.floors import at_floor
from oxyplan.plant.kinds.asu import ASU, evenly_shared
from oxyplan.plant.translation import holder_of, plant_of

# Below this share of the holder's half range, gas stored for dear hours is not worth a word.
_NOTABLE_SHARE = 0.25

_SHORTAGE = Phrase(
    "headline.shortage",
    "Oxygen will be {short:volume} short {when}, even with liquid. Heats will have to be held.",
)
_COST = Phrase("money.cost", "The plan costs about {total:money}: {parts:and}.")
_POWER = Phrase("money.power", "{cost:money} of power")
# Each part as a cost, and as a gain.
_PARTS = {
    "bought": (Phrase("money.bought", "{cost:money} of bought oxygen"),),
    "liquid": (
        Phrase("money.liquid_used", "{cost:money} of liquid"),
        Phrase("money.liquid_made", "a credit of {cost:money} for liquid made"),
    ),
    "furnaces": (
        Phrase("money.furnaces_cut", "{cost:money} for oxygen that the furnaces go without"),
        Phrase("money.furnaces_fed", "a credit of {cost:money} for the furnaces' extra oxygen"),
    ),
    "delay": (Phrase("money.delay", "{cost:money} for delay to casts"),),
    "holder": (
        Phrase("money.holder_drawn", "{cost:money} for gas taken from the holder"),
        Phrase("money.holder_filled", "a credit of {cost:money} for gas left in the holder"),
    ),
}
_VENT_COST = Phrase("money.vent", "The vented gas takes about {cost:money} of that power.")
_CHEAPER_ASU = Phrase(
    "money.cheaper_asu",
    "{name} carries more of the load because it takes less power. That saves about {saved:money} "
    "against sharing the load evenly.",
)
_FILLS_AHEAD = Phrase(
    "money.fills_ahead",
    "The holder gives {drawn:volume} while power is dear, starting {when}. That saves about "
    "{saved:money} against making the gas then.",
)
_LIQUEFIES = Phrase("liquid.made", "{made:volume} will be liquefied {when}.")
_RESERVE = Phrase(
    "liquid.below_reserve",
    "The tank will end at {level:volume}, below its reserve of {reserve:volume}.",
)


def shortage(case: Case, plan: Plan) -> Iterator[Message]:
    short = np.array(plan.shortage) > holder_of(case).tolerance_nm3
    if short.any():
        yield _SHORTAGE(short=sum(plan.shortage), when=when(case, short))


def money_and_liquid(case: Case, plan: Plan) -> Iterator[Message]:
    if case.economics and plan.cost:
        yield _cost(plan.cost)
        yield from _vent_cost(case.economics, plan)
        yield from _cheaper_asu(case, case.economics, plan)
        yield from _filling_ahead(case, case.economics, plan)
    if (made := np.array(plan.liquefied) >= 1).any():
        yield _LIQUEFIES(made=sum(plan.liquefied), when=when(case, made))
    if case.liquid and plan.tank and plan.tank[-1] < case.liquid.reserve - 1:
        yield _RESERVE(level=plan.tank[-1], reserve=case.liquid.reserve)


def _cost(cost: Cost) -> Message:
    parts = [_POWER(cost=(cost.power, cost.currency))]
    for name, phrases in _PARTS.items():
        if abs(amount := getattr(cost, name) or 0) >= 0.5:
            parts.append(phrases[amount < 0](cost=(abs(amount), cost.currency)))
    return _COST(total=(cost.total, cost.currency), parts=parts)


def _vent_cost(economics: Economics, plan: Plan) -> Iterator[Message]:
    vents = [plan.vent, *(header.vent for header in plan.headers.values())]
    cost = economics.kwh_per_nm3 * float(np.sum(np.dot(vents, economics.power_price)))
    if cost >= 0.5:
        yield _VENT_COST(cost=(cost, economics.currency))


def _cheaper_asu(case: Case, economics: Economics, plan: Plan) -> Iterator[Message]:
    """Among own ASUs that are the plan's to move all the time, on the header with most of them.

    Where a floor holds the load up, their yields decide as much as their power.
    """
    plant = plant_of(case)
    if at_floor(plant, plan.setpoints(plant)):
        return
    asus = [asu for asu in plant.of_kind(ASU) if asu.charge(Cause.POWER) and not asu.by_hand]
    free = [a for a in asus if a.available is None and a.fixed is None and a.high > a.low]
    free = max(
        ([a for a in free if a.destination == b.destination] for b in free), key=len, default=[]
    )
    if len(free) < 2:
        return
    loads = np.array([plan.loads[asu.name] for asu in free])
    even = np.array(evenly_shared(free, loads.sum(axis=0)))
    kwh = sum(
        power.amount(shared) - power.amount(own)
        for asu, shared, own in zip(free, even, loads, strict=True)
        if (power := asu.charge(Cause.POWER))
    )
    span = np.array([[asu.high - asu.low] for asu in free])
    if (saved := float(np.dot(kwh, economics.power_price))) >= 0.5:
        busiest = free[int(((loads - even) / span).sum(axis=1).argmax())]
        yield _CHEAPER_ASU(name=busiest.name, saved=(saved, economics.currency))


def _filling_ahead(case: Case, economics: Economics, plan: Plan) -> Iterator[Message]:
    prices = np.array(economics.power_price)
    dear = prices > prices.mean() + 1e-9
    if not dear.any():
        return
    drawn = -np.diff(plan.level, prepend=case.gasholder.level)[dear].sum()
    saved = drawn * economics.kwh_per_nm3 * (prices[dear].mean() - prices[~dear].mean())
    if drawn >= _NOTABLE_SHARE * case.gasholder.half_range and saved >= 0.5:
        first = during(case, int(dear.argmax()))
        yield _FILLS_AHEAD(drawn=drawn, when=first, saved=(saved, economics.currency))
