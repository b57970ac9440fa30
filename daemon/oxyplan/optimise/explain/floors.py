"""What the floors under argon and nitrogen do to a plan or a trim, in the dispatcher's words."""

from collections.abc import Callable, Iterator

import numpy as np

from oxyplan.messages import Message, Phrase
from oxyplan.optimise.explain.wording import ahead, flow_nm3_h, when
from oxyplan.optimise.floor_effect import FloorEffect, floor_effect
from oxyplan.optimise.plan.result import Plan
from oxyplan.plant.case import Case
from oxyplan.plant.floors import shortfalls
from oxyplan.plant.stepping import Trajectory

_UNMET = Phrase(
    "floor.unmet",
    "The floor for {gas} cannot be met {when}: the ASUs give up to {short:flow} too little.",
)
_FLOORS = Phrase("floor.names", "the floor for {gases:and}", "the floors for {gases:and}")
_HOLDS_UP = Phrase("floor.holds_up", "The load is held up by {floors}.")
_VENTS = Phrase(
    "floor.vents", "The load is held up by {floors}, so {vented:volume} more is vented."
)
_COSTS = Phrase("floor.costs", "{effect} That costs about {cost:money}.")
_TRIM_UNMET = Phrase(
    "trim.floor_unmet",
    "The floor for {gas} cannot be met, starting {when}: {short:flow} too little.",
)
_TRIM_VENTS = Phrase("trim.floor_vents", "{reason} Of that, {vented:volume} is due to {floors}.")
_TRIM_RAISES = Phrase("trim.floor_raises", "The load of {asus:and} rises, to keep to {floors}.")


def floors_in_plan(case: Case, plan: Plan) -> Iterator[Message]:
    for gas, short in plan.below_floor.items():
        most = flow_nm3_h(case, max(short))
        yield _UNMET(gas=gas, when=when(case, np.array(short) > 0), short=most)
    if plan.floor_effect:
        currency = case.economics.currency if case.economics else ""
        yield describe_effect(plan.floor_effect, currency)


def describe_effect(effect: FloorEffect, currency: str) -> Message:
    floors = _names(effect.gases)
    said = _HOLDS_UP(floors=floors)
    if effect.vented_nm3 >= 1:
        said = _VENTS(floors=floors, vented=effect.vented_nm3)
    if effect.cost is None or effect.cost < 0.5:
        return said
    return _COSTS(effect=said, cost=(effect.cost, currency))


def reason_with_floors(
    reason: Message,
    case: Case,
    first: int,
    run: Trajectory,
    left: int,
    solve_without: Callable[[], Trajectory],
) -> Message:
    """Trim's reason, where a floor has a part in it. `run` begins with the period `first`."""
    plant = run.plant
    gas_headers = [header.name for header in plant.headers if not header.is_liquid]
    # Oxygen that runs short matters more than any floor.
    if any(run.makeup(name)[:left].any() for name in gas_headers):
        return reason
    for gas, short in shortfalls(plant, run.setpoints).items():
        # One that the load is already on its way to needs no word of its own.
        if short[:left].any() and (short[left - 1] or not short[0]):
            period = int(short.astype(bool).argmax())
            lacking = flow_nm3_h(case, float(short[period]))
            return _TRIM_UNMET(gas=gas, when=ahead(case, first, period), short=lacking)
    if any(run.vent[name][:left].any() for name in gas_headers):
        effect = floor_effect(run, solve_without(), left)
        if effect and effect.vented_nm3 >= 1:
            return _TRIM_VENTS(reason=reason, vented=effect.vented_nm3, floors=_names(effect.gases))
        return reason
    return _raised_to_floors(run) or reason


def _raised_to_floors(run: Trajectory) -> Message | None:
    now = {unit: np.array([unit.setpoint or 0.0]) for unit in run.plant.units}
    gases = tuple(shortfalls(run.plant, now))
    rising = [
        unit.name
        for unit, live in now.items()
        if unit.yields.keys() & gases and run.setpoints[unit][0] > live[0] * (1 + 1e-6)
    ]
    return _TRIM_RAISES(asus=rising, floors=_names(gases)) if rising else None


def _names(gases: tuple[str, ...]) -> Message:
    return _FLOORS(gases=gases, count=len(gases))
