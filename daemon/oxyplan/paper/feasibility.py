"""The two ways in which the published model can have no plan, and how to say so."""

import math
from collections.abc import Iterator

import numpy as np

from oxyplan.messages import Message, Phrase
from oxyplan.optimise.explain.wording import during, flow_nm3_h
from oxyplan.optimise.plan.protection import budget, budgeted
from oxyplan.plant.case import Asu, Case, Scenario
from oxyplan.plant.charges import Array

_NO_PLAN = Phrase("infeasible.no_plan", "The published model has no feasible plan.")
_STRANDED = Phrase(
    "infeasible.stranded_load",
    "{name} runs at {load:,.0f} Nm³/h, and its ramp of {ramp:,.0f} Nm³/h a period cannot bring it "
    "into its range of {low:,.0f} to {high:,.0f} Nm³/h in the first period.",
)
_OVERSIZED = Phrase(
    "infeasible.oversized_protection",
    "With schedule {schedule}, protection outgrows half the holder's range ({room:,.0f} Nm³) "
    "{when} and reaches {widest:,.0f} Nm³, even with every furnace at its lowest rate. It would "
    "fit with a deviation of {percent:g} % or less. A higher risk or a lower budget_cap also "
    "shrinks it.",
)
_TRY_OPERATING = Phrase(
    "infeasible.try_operating", "The operating model gives a best effort for any case."
)


def furnace_demand(case: Case) -> Array:
    """At rate 1, by furnace and period."""
    return np.array([furnace.demand for furnace in case.furnaces]).reshape(-1, case.periods)


def first_load_range(asu: Asu) -> tuple[float, float]:
    """It is empty if the present load is more than one ramp outside the ASU's range."""
    if asu.load is None:
        return asu.min, asu.max
    return max(asu.min, asu.load - asu.ramp), min(asu.max, asu.load + asu.ramp)


def least_protection(case: Case, scenario: Scenario) -> Array:
    """Protection with every furnace at its lowest rate. No plan needs less."""
    rates = np.array([furnace.min_rate for furnace in case.furnaces])
    demand = np.add(scenario.demand, case.other) + rates @ furnace_demand(case)
    return budgeted(case.deviation * demand, budget(case))


def explain_infeasible(case: Case) -> tuple[Message, ...]:
    return _NO_PLAN(), *_stranded_loads(case), *_oversized_protection(case), _TRY_OPERATING()


def _stranded_loads(case: Case) -> Iterator[Message]:
    for asu in case.asus:
        low, high = first_load_range(asu)
        if asu.load is not None and low > high:
            yield _STRANDED(
                name=asu.name,
                load=flow_nm3_h(case, asu.load),
                ramp=flow_nm3_h(case, asu.ramp),
                low=flow_nm3_h(case, asu.min),
                high=flow_nm3_h(case, asu.max),
            )


def _oversized_protection(case: Case) -> Iterator[Message]:
    room = case.gasholder.half_range
    for scenario in case.scenarios:
        protection = least_protection(case, scenario)
        widest = float(protection.max())
        if widest > room and case.required_scenario in (None, scenario.name):
            yield _OVERSIZED(
                schedule=scenario.name,
                room=room,
                when=during(case, int((protection > room).argmax())),
                widest=widest,
                percent=math.floor(1e4 * case.deviation * room / widest) / 100,
            )
