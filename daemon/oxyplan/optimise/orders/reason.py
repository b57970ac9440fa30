"""Why an order is worth giving: what would happen without it, by the same model."""

import numpy as np

from oxyplan.messages import Message, Phrase
from oxyplan.optimise.explain.wording import during
from oxyplan.plant.case import Case
from oxyplan.plant.charges import Array
from oxyplan.plant.costing import cost
from oxyplan.plant.floors import shortfalls
from oxyplan.plant.kinds.furnace import FURNACE
from oxyplan.plant.signals import HOLDER
from oxyplan.plant.stepping import Trajectory

_MAKEUP = Phrase(
    "order.cause.makeup",
    "otherwise about {volume:volume} more would be made up from liquid, starting {when}",
)
_VENT = Phrase(
    "order.cause.vent",
    "otherwise about {volume:volume} more would be vented, starting {when}",
)
_FURNACES = Phrase(
    "order.cause.furnaces",
    "otherwise the furnaces would be cut by about {volume:volume} more, starting {when}",
)
_FLOOR = Phrase("order.cause.floor", "otherwise {gas} would fall below its floor, starting {when}")
_LOW = Phrase("order.cause.low", "otherwise {name} would run low {when}")
_HIGH = Phrase("order.cause.high", "otherwise {name} would run high {when}")
_CHEAPER = Phrase(
    "order.cause.cheaper",
    "that saves about {saved:money} over the next {span:duration}",
)
_BALANCE = Phrase("order.cause.balance", "that keeps the plant better balanced in the hours ahead")
_THE_HOLDER = Phrase("order.the_holder", "the holder")

# Shares of a holder's range: a volume worth naming, and a level that is low or high.
_NOTABLE, _OFF_TARGET = 0.02, 0.2


def reason_for_order(
    case: Case, first: int, ordered: Trajectory, left: Trajectory, *, raises: bool
) -> Message:
    """Both runs begin at the case's period `first`. `left` lacks this one order."""
    plant = ordered.plant
    notable = _NOTABLE * sum(header.max - header.min for header in plant.holders)
    harms = ((_MAKEUP, _makeup), (_FURNACES, _furnace_cuts)) if raises else ((_VENT, _vent),)
    for phrase, harm in harms:
        more = np.cumsum(harm(left) - harm(ordered))
        if more[-1] > notable:
            start = int((more > 0.1 * more[-1]).argmax())
            return phrase(volume=_two_figures(more[-1]), when=during(case, first + start))
    still_short = shortfalls(plant, ordered.setpoints)
    for gas, short in shortfalls(plant, left.setpoints).items() if raises else ():
        if (relieved := short > still_short.get(gas, 0.0) + 1e-6).any():
            return _FLOOR(gas=gas, when=during(case, first + int(relieved.argmax())))
    saved = cost(left).total - cost(ordered).total
    if plant.currency and saved >= 1:
        span = 60 * case.period_minutes * plant.periods
        return _CHEAPER(saved=(_two_figures(saved), plant.currency), span=span)
    sign = 1 if raises else -1
    for header in plant.holders:
        span = header.max - header.min
        gap = sign * (header.target - left.levels[header.name])
        relief = sign * (ordered.levels[header.name] - left.levels[header.name])
        if (helped := (gap > _OFF_TARGET * span) & (relief > _NOTABLE * span)).any():
            name = _THE_HOLDER() if header.name == HOLDER else header.name
            when = during(case, first + int(np.where(helped, gap, 0).argmax()))
            return (_LOW if raises else _HIGH)(name=name, when=when)
    return _BALANCE()


def _two_figures(amount: float) -> float:
    return float(f"{amount:.2g}")


def _makeup(run: Trajectory) -> Array:
    return np.asarray(
        np.sum([run.makeup(h.name) for h in run.plant.headers if not h.is_liquid], axis=0)
    )


def _vent(run: Trajectory) -> Array:
    return np.asarray(
        np.sum([run.vent[h.name] for h in run.plant.headers if not h.is_liquid], axis=0)
    )


def _furnace_cuts(run: Trajectory) -> Array:
    cuts = (np.maximum(1 - run.setpoints[u], 0) * u.scale for u in run.plant.of_kind(FURNACE))
    return sum(cuts, np.zeros(run.plant.periods))
