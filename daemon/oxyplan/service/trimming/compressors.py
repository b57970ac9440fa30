"""What the advice on compressors is bound by, and that advice as others read it."""

import math
from typing import Literal

from oxyplan.messages import Text
from oxyplan.optimise.trim.records import CompressorSwitch, SwitchRules
from oxyplan.plant.conversion import SECONDS_PER_HOUR
from oxyplan.plant.horizon import Horizon
from oxyplan.plant.stops import lowest_share
from oxyplan.records import Instant, Record
from oxyplan.service.state.constraints import Constraints
from oxyplan.service.state.state import State


class CompressorAdvice(Record):
    name: str
    action: Literal["stop", "start"]
    start: Instant
    # None if it is beyond what trim looks at.
    end: Instant | None
    text: Text


def switch_rules(state: State, sight: Horizon, constraints: Constraints) -> dict[str, SwitchRules]:
    """For each compressor that shows whether it runs, with no trip or planned stop in the way."""
    seconds, rules = sight.period_seconds, {}
    for each in state.setup.site.compressors:
        up, down = (hours * SECONDS_PER_HOUR for hours in (each.min_up_hours, each.min_down_hours))
        running = constraints.running.get(each.name)
        is_planned = lowest_share(constraints.stops, each.name, constraints.now, sight.end + up) < 1
        if running is None or is_planned or each.name in constraints.out:
            continue
        free_at = state.units.compressors.switched_at(each.name) + (up if running else down)
        first = 0 if free_at <= constraints.now else math.ceil((free_at - sight.start) / seconds)
        # Part of the running period has passed, and cannot count towards the least time.
        least = (down if running else up) + constraints.now - sight.start
        rules[each.name] = SwitchRules(running, first, math.ceil(least / seconds), each.start_cost)
    return rules


def advice_of(switch: CompressorSwitch, sight: Horizon) -> CompressorAdvice:
    return CompressorAdvice(
        name=switch.name,
        action=switch.action,
        start=sight.period_start(switch.start),
        end=switch.end and sight.period_start(switch.end),
        text=switch.text,
    )
