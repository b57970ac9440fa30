"""The oxygen that a schedule draws in each period."""

import math
from collections.abc import Iterable

from oxyplan.shop.rules import ShopRules
from oxyplan.shop.schedule import Schedule, TimedTask


def blow_within(minutes: float, rules: ShopRules) -> tuple[float, float]:
    """How long after the start of a task of this length its blow begins, and how long it lasts.

    A blow that would outlast its task is moved earlier, and then shortened.
    """
    length = min(minutes, rules.blow_minutes or max(1, minutes - rules.blow_start_minutes))
    return min(rules.blow_start_minutes, minutes - length), length


def blow_window(task: TimedTask, rules: ShopRules) -> tuple[float, float]:
    """In minutes."""
    wait, length = blow_within(task.end - task.start, rules)
    return task.start + wait, task.start + wait + length


def demand_curve(
    schedule: Schedule, rules: ShopRules, start_s: float, period_seconds: float, periods: int
) -> tuple[float, ...]:
    """Nm³ per period. `start_s` counts from 1970, or from minute 0 where there is no origin."""
    origin = schedule.origin or 0.0
    tasks = ((origin + 60 * t.start, t.end - t.start, t.oxygen_nm3) for t in schedule.tasks)
    return spread(tasks, rules, start_s, period_seconds, periods)


def spread(
    tasks: Iterable[tuple[float, float, float]],
    rules: ShopRules,
    start_s: float,
    period_seconds: float,
    periods: int,
) -> tuple[float, ...]:
    """Nm³ per period, of tasks given by their start in seconds, their minutes and their Nm³."""
    demand = [0.0] * periods
    for task_start_s, minutes, oxygen_nm3 in tasks:
        if not oxygen_nm3:
            continue
        wait, length = blow_within(minutes, rules)
        offset_s = task_start_s - start_s
        begin, end = ((offset_s + 60 * m) / period_seconds for m in (wait, wait + length))
        for period in range(max(0, math.floor(begin)), min(periods, math.floor(end) + 1)):
            overlap = min(end, period + 1) - max(begin, period)
            demand[period] += oxygen_nm3 * (overlap / (end - begin) if end > begin else 1)
    return tuple(demand)
