"""Why the published model has no plan. It has just two ways to be infeasible."""

import math
from collections.abc import Iterator

from oxyplan.distribution.published import first_load_range, least_protection
from oxyplan.distribution.wording import during, flow, volume
from oxyplan.plant.case import Case


def explain_infeasible(case: Case) -> tuple[str, ...]:
    return (
        "The published model has no feasible plan.",
        *_stranded_loads(case),
        *_oversized_protection(case),
        "The operating model gives a best effort for any case.",
    )


def _stranded_loads(case: Case) -> Iterator[str]:
    for asu in case.asus:
        low, high = first_load_range(asu)
        if asu.load is not None and low > high:
            yield (
                f"{asu.name} runs at {flow(case, asu.load)}, and its ramp of "
                f"{flow(case, asu.ramp)} a period cannot bring it into its range of "
                f"{flow(case, asu.min)} to {flow(case, asu.max)} in the first period."
            )


def _oversized_protection(case: Case) -> Iterator[str]:
    room = case.gasholder.half_range
    for scenario in case.scenarios:
        protection = least_protection(case, scenario)
        widest = float(protection.max())
        if widest > room and case.required_scenario in (None, scenario.name):
            fitting_percent = math.floor(1e4 * case.deviation * room / widest) / 100
            yield (
                f"With schedule {scenario.name}, protection outgrows half the holder's range "
                f"({volume(room)}) {during(case, int((protection > room).argmax()))} and reaches "
                f"{volume(widest)}, even with every furnace at its lowest rate. It would fit with "
                f"a deviation of {fitting_percent:g} % or less. A higher risk or a lower "
                "budget_cap also shrinks it."
            )
