"""The oxygen that a schedule draws in each period."""

import math

from oxyplan.steelshop.rules import ShopRules
from oxyplan.steelshop.schedule import Schedule, TimedTask


def blow_window(task: TimedTask, rules: ShopRules) -> tuple[float, float]:
    """In minutes. A blow that would outlast its task is moved earlier, and then shortened."""
    minutes = task.end - task.start
    length = min(minutes, rules.blow_minutes or max(1, minutes - rules.blow_start_minutes))
    begin = task.start + min(rules.blow_start_minutes, minutes - length)
    return begin, begin + length


def demand_curve(
    schedule: Schedule, rules: ShopRules, start_s: float, period_seconds: float, periods: int
) -> tuple[float, ...]:
    """Nm³ per period. `start_s` counts from 1970, or from minute 0 where there is no origin."""
    offset_s = (schedule.origin or 0.0) - start_s
    demand = [0.0] * periods
    for task in schedule.tasks:
        if not task.oxygen_nm3:
            continue
        begin, end = ((offset_s + 60 * m) / period_seconds for m in blow_window(task, rules))
        for period in range(max(0, math.floor(begin)), min(periods, math.floor(end) + 1)):
            overlap = min(end, period + 1) - max(begin, period)
            demand[period] += task.oxygen_nm3 * (overlap / (end - begin) if end > begin else 1)
    return tuple(demand)
