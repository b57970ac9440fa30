"""The plans, forecasts and health that go to InfluxDB."""

import math
from collections.abc import Iterator

from oxyplan.plant.mode import Mode
from oxyplan.ports import Point
from oxyplan.safety.lifecycle import PlanRecord
from oxyplan.safety.proposal import Proposal
from oxyplan.service.state.state import Part, State
from oxyplan.service.views.health import HealthView

_HEALTH_SECONDS = 30


class Telemetry(Part):
    def __init__(self, state: State, health: HealthView) -> None:
        super().__init__(state)
        self._health = health
        self._shown_plan: int | None = None
        self._health_due = -math.inf

    def record_plan(self, now: float) -> None:
        """Once for each plan that comes into force, or in advisory mode gives the advice."""
        advising = self._state.switches.mode is Mode.ADVISORY
        shown = self._state.authority.reference(now) if advising else self._state.plans.active(now)
        if shown and shown.id != self._shown_plan:
            self._shown_plan = shown.id
            self._state.journal.record(
                list(plan_points(shown, self._state.plans.proposal(shown.id)))
            )

    def record_health(self, now: float) -> None:
        if self._clock.monotonic() >= self._health_due:
            self._health_due = self._clock.monotonic() + _HEALTH_SECONDS
            self._state.journal.record([Point("health", now, {}, self._health.figures())])


def plan_points(record: PlanRecord, proposal: Proposal) -> Iterator[Point]:
    plan, horizon = proposal.plan, record.horizon
    supply, demand = proposal.supply_nm3_h(), proposal.flows(plan.demand)
    setpoints = proposal.setpoints()
    for period, start in enumerate(horizon.period_starts()):
        level, protection = plan.level[period], plan.protection[period]
        fields = {
            "plan_id": record.id,
            "level_nm3": level,
            "lower_nm3": level - protection,
            "upper_nm3": level + protection,
            "supply_nm3_h": supply[period],
            "demand_nm3_h": demand[period],
        }
        yield Point("plan", start, {}, fields)
        for loop, path in setpoints.items():
            yield Point(
                "plan_setpoint",
                start,
                {"loop": loop},
                {"value": path[period], "plan_id": record.id},
            )
    for user, forecast in proposal.forecasts.items():
        yield Point("forecast", horizon.start, {"user": user}, forecast.model_dump())
