"""The plans, forecasts and health that go to InfluxDB."""

import math
from collections.abc import Iterator

from oxyplan.plant.mode import Mode
from oxyplan.plant.site import Site
from oxyplan.plant.translation import plant_of
from oxyplan.ports import Point
from oxyplan.safety.image import Image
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
                list(plan_points(self._setup.site, shown, self._state.plans.proposal(shown.id)))
            )

    def record_health(self, image: Image) -> None:
        if self._clock.monotonic() >= self._health_due:
            self._health_due = self._clock.monotonic() + _HEALTH_SECONDS
            self._state.journal.record(
                [Point("health", image.now, {}, self._health.figures(image))]
            )


def plan_points(site: Site, record: PlanRecord, proposal: Proposal) -> Iterator[Point]:
    plan, horizon = proposal.plan, record.horizon
    supply, demand = proposal.supply_nm3_h(), proposal.flows(plan.demand)
    setpoints = proposal.setpoints()
    for period, start in enumerate(horizon.period_starts()):
        fields = {
            "plan_id": record.id,
            **_band(plan.level[period], plan.protection[period]),
            "supply_nm3_h": supply[period],
            "demand_nm3_h": demand[period],
        }
        yield Point("plan", start, {}, site.holder.with_pressures(fields))
        for loop, path in setpoints.items():
            yield Point(
                "plan_setpoint",
                start,
                {"loop": loop},
                {"value": path[period], "plan_id": record.id},
            )
    yield from _network_points(site, record, proposal)
    for user, forecast in proposal.forecasts.items():
        yield Point("forecast", horizon.start, {"user": user}, forecast.model_dump())


def _network_points(site: Site, record: PlanRecord, proposal: Proposal) -> Iterator[Point]:
    links = {name: proposal.flows(volumes) for name, volumes in proposal.plan.links.items()}
    kinds = {unit.name: unit.kind for unit in plant_of(proposal.case).automatic} if links else {}
    for period, start in enumerate(record.horizon.period_starts()):
        for name, header in proposal.plan.headers.items():
            fields = {"vented_nm3": header.vent[period], "made_up_nm3": header.shortage[period]}
            if header.level and (holder := site.holders.get(name)):
                band = _band(header.level[period], header.protection[period])
                fields |= holder.with_pressures(band)
            yield Point("plan_header", start, {"header": name}, fields | {"plan_id": record.id})
        for name, flows in links.items():
            fields = {"mean_nm3_h": flows[period], "plan_id": record.id}
            yield Point("plan_link", start, {"name": name, "kind": kinds[name]}, fields)


def _band(level: float, protection: float) -> dict[str, float]:
    return {"level_nm3": level, "lower_nm3": level - protection, "upper_nm3": level + protection}
