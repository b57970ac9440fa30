"""Tells the shop's own times from advised times that its MES has adopted and sent back."""

from typing import NamedTuple

from oxyplan.shop.heats import CASTING
from oxyplan.shop.problem import Starts
from oxyplan.shop.shop_state import ShopState

# An MES may round a time that it takes over.
_ROUNDING_MINUTES = 2


class Times(NamedTuple):
    """The own and the advised start of each task. A started task's advice is its real start."""

    own: Starts
    advised: Starts


def carried_times(state: ShopState) -> Times:
    """The times of the schedule in force, carried over to the latest heat plan.

    When the shop moves a task, its advice moves with it. When the shop only takes the advice
    over, its own time stands; otherwise each round of advice would start from the last.
    """
    echoed, held_back = _copies_advice(state), _advised_delays(state)
    listed_late = _listed_delays(state) if held_back else {}
    times = Times([], [])
    for task in state.tasks:
        key = task.key
        old, span = state.in_force.get(key), state.started.get(key)
        own = advised = task.start
        if old and old.listed_start is not None:
            own = old.listed_start if old.own_start is None else old.own_start
            moved = task.start - old.listed_start
            is_echo = echoed and _lands_on_advice(task.start, old.listed_start, old.start)
            if span or is_echo:
                advised = old.start
            elif echoed and moved > 0 and task.start - own <= held_back.get(task.cast, 0):
                # The shop closes a gap in a held-back cast by holding its first heats too.
                advised = max(old.start, task.start)
            else:
                own, advised = own + moved, old.start + moved
            if old.started and not span:
                own = advised = task.start  # its start was only presumed, or has been withdrawn
        elif not span:
            own -= listed_late.get(task.cast, 0)  # it joins its cast where the MES now has that
        times.own.append(own)
        times.advised.append(span.start if span else advised)
    return times


def _advised_delays(state: ShopState) -> dict[str, int]:
    """For each cast that was advised to wait, the longest delay of any of its heats."""
    delays: dict[str, int] = {}
    for old in state.in_force.values():
        if old.stage == CASTING and not old.started and old.own_start is not None:
            delays[old.cast] = max(old.start - old.own_start, delays.get(old.cast, 0))
    return {cast: delay for cast, delay in delays.items() if delay}


def _listed_delays(state: ShopState) -> dict[str, int]:
    """For each cast, how much of the advised delay the MES now lists for its last heat."""
    castings = (task for task in state.in_force.values() if task.stage == CASTING)
    return {
        task.cast: max(0, task.listed_start - task.own_start)
        for task in sorted(castings, key=lambda task: task.start)
        if task.listed_start is not None and task.own_start is not None
    }


def _lands_on_advice(listed: int, listed_before: int, advised: int) -> bool:
    """Whether the listed time has moved to the advised one, or part of the way there."""
    first, last = sorted((listed_before, advised))
    return first < last and first - _ROUNDING_MINUTES <= listed <= last + _ROUNDING_MINUTES


def _copies_advice(state: ShopState) -> bool:
    """Whether this revision of the heat plan copies the advice.

    All tasks are judged together, since the shop's own changes match some advice by chance.
    """
    advised = moved = exact = close = 0
    for task in state.tasks:
        old = state.in_force.get(task.key)
        if old and old.listed_start not in (None, old.start) and task.key not in state.started:
            miss, move = abs(task.start - old.start), abs(task.start - (old.listed_start or 0))
            advised += 1
            moved += move > 0
            exact += miss == 0
            close += miss < move and miss <= _ROUNDING_MINUTES
    return 2 * exact > moved or 3 * exact > advised or (close > 2 and 5 * close >= 4 * moved)
