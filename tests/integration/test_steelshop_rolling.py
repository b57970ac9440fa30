from random import Random

from oxyplan.paper.makespan.live import follow, reschedule
from oxyplan.shop.demand import demand_curve
from oxyplan.shop.rules import ShopRules
from oxyplan_adapters.files.heats import parse_heat_plan
from oxyplan_adapters.simulator.shop import Shop
from tests.support.shops import ORIGIN

RULES = ShopRules()
PERIODS = 40


def test_through_delays_and_cancellations_the_followed_schedule_accounts_for_the_oxygen_drawn():
    shop, schedule, drawn = Shop(ORIGIN, Random(1)), None, 0.0
    for period in range(PERIODS):
        now = ORIGIN + 900 * period
        if period % 13 == 5:
            shop.delay(20)
        if period % 17 == 9:
            shop.cancel()
        heats = parse_heat_plan(shop.csv().encode(), "the MES's file")
        if period % 16 == 0:
            times = {"now": now, "free_from": now + 1800 * bool(period), "time_limit_s": 0}
            schedule = reschedule(heats, RULES, 5 - period // 16 % 2, in_force=schedule, **times)
        schedule = follow(schedule, heats, RULES, now=now)
        shop.follow({task.key: schedule.origin + 60 * task.start for task in schedule.tasks})
        drawn += sum((b.end - b.start) * b.nm3_per_second for b in shop.run(now + 900))
    assert {task.heat for task in schedule.tasks} > {task.heat for task in heats.tasks}
    [scheduled] = demand_curve(schedule, RULES, ORIGIN, 900 * PERIODS, 1)
    assert abs(scheduled - drawn) < 0.02 * drawn
