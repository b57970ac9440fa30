"""What the steel shop will draw under a plan's schedule, by all that is known now."""

from oxyplan.forecast.shop.model import ShopForecast
from oxyplan.plant.signals import STEEL_SHOP
from oxyplan.service.history.shop_record import ShopRecord
from oxyplan.service.state.state import Part, State


class ShopDemand(Part):
    def __init__(self, state: State, record: ShopRecord) -> None:
        super().__init__(state)
        self._record = record

    def forecast(
        self, plan_id: int, scenario: str, now: float, until: float, *, once_approved: bool = False
    ) -> ShopForecast:
        proposal = self._state.plans.proposal(plan_id)
        usual = proposal.forecasts.get(STEEL_SHOP)
        is_listed = scenario in proposal.schedules
        return self._record.view(now).forecast(
            self._state.schedules.expected(now, plan_id, scenario, once_approved=once_approved)
            if is_listed
            else (),
            until,
            usual.mean_nm3_h if usual else 0.0,
            sized=bool(proposal.task_forecasts),
        )
