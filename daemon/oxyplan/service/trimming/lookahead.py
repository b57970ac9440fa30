"""Lets trim see past the horizon's end. Ramps are slow, so a shift's start is set in the last."""

import math

from oxyplan.plant.case import Case
from oxyplan.plant.horizon import Horizon
from oxyplan.plant.translation import tariff_of
from oxyplan.safety.proposal import Proposal
from oxyplan.service.setup import PlantSetup

# Of a whole horizon. Looking further gains nothing, since the heat plan will have changed.
_SIGHT_SHARE = 0.75


def in_sight(setup: PlantSetup, horizon: Horizon, now: float) -> Horizon:
    """The plan's horizon, and beyond it for as far as trim looks."""
    ahead = math.ceil(_SIGHT_SHARE * setup.calendar.horizon_at(now).periods)
    end = horizon.period_start(horizon.period_at(now) + ahead)
    return horizon.model_copy(update={"end": max(horizon.end, end)})


def case_over(
    setup: PlantSetup,
    proposal: Proposal,
    scenario: str,
    span: Horizon,
    shop_demand: tuple[float, ...],
) -> Case:
    """The plan's case with the shop's demand up to date. Other users go on as they end."""
    case = proposal.case

    def carried_on(demand: tuple[float, ...]) -> tuple[float, ...]:
        return demand + demand[-1:] * (span.periods - len(demand))

    return case.model_copy(
        update={
            "scenarios": (proposal.scenario(scenario).model_copy(update={"demand": shop_demand}),),
            "required_scenario": None,
            "furnaces": tuple(
                furnace.model_copy(update={"demand": carried_on(furnace.demand)})
                for furnace in case.furnaces
            ),
            "other": carried_on(case.other),
            "headers": tuple(
                each.model_copy(
                    update={"other": each.other and carried_on(each.other), "protection": None}
                )
                for each in case.headers
            ),
            "tariff": tariff_of(setup.site, span.period_starts()),
            "period_labels": tuple(map(setup.calendar.label, span.period_starts())),
            # Trim sizes its own.
            "protection": None,
        }
    )
