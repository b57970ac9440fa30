"""The envelope: how far trim may move from a plan without a new approval."""

from oxyplan.distribution.plan import Plan
from oxyplan.plant.case import Case
from oxyplan.records import Record


class Range(Record):
    low: float
    high: float

    def within(self, low: float, high: float) -> tuple[float, float]:
        """This range, narrowed to the equipment's own."""
        return min(max(self.low, low), high), max(min(self.high, high), low)


class Envelope(Record):
    scenario: str
    loads: dict[str, Range]
    rates: dict[str, Range]
    planned_rates: dict[str, float]


def envelope_for(case: Case, plan: Plan, rate_band: float = 0.1) -> Envelope:
    """ASUs anywhere in their range, and each furnace within `rate_band` of its planned rate."""
    if plan.scenario is None:
        raise ValueError("an infeasible plan has no envelope")
    rates = {}
    for furnace in case.furnaces:
        centre = min(max(plan.rates[furnace.name], furnace.min_rate), furnace.max_rate)
        rates[furnace.name] = Range(
            low=max(furnace.min_rate, centre - rate_band),
            high=min(furnace.max_rate, centre + rate_band),
        )
    return Envelope(
        scenario=plan.scenario,
        loads={asu.name: Range(low=asu.min, high=asu.max) for asu in case.asus},
        rates=rates,
        planned_rates=plan.rates,
    )
