"""Gathers all that a plan is made from into one frozen task."""

import math

from oxyplan.forecast.shop.meters import Meters
from oxyplan.messages import Phrase
from oxyplan.plant.case import Case
from oxyplan.plant.conversion import per_period
from oxyplan.plant.horizon import Horizon
from oxyplan.plant.kinds.user import CONVERTER, USER
from oxyplan.plant.loops import scenario_name
from oxyplan.plant.signals import HOLDER, LEVEL_KEY, key_of
from oxyplan.plant.stepping import levels_before
from oxyplan.plant.translation import plant_of
from oxyplan.safety.image import Image
from oxyplan.safety.lifecycle import PlanRecord, WhatIf
from oxyplan.service.cases import outline_case, tripped_units
from oxyplan.service.history.forecast_errors import ForecastErrors
from oxyplan.service.history.period_totals import total
from oxyplan.service.history.shop_record import ShopRecord
from oxyplan.service.planning.drift import handover
from oxyplan.service.planning.forecaster import Forecaster
from oxyplan.service.planning.plan_task import PlanTask, ShopTask
from oxyplan.service.state.state import Part, State
from oxyplan.service.trimming.outlook import Outlook

# A forecast needs the latest readings; what it learnt from older ones is in its model.
_RECENT_DAYS = 14

_NOT_CONTROLLED = Phrase("plan.note.not_controlled", "{name} is not under oxyplan's control.")
_HELD = Phrase("plan.note.held", "{by} holds {name} at {value} until {until}.")
_SHOP_FORECAST = Phrase(
    "plan.note.shop_forecast", "{fault}, so the steel shop's demand is a forecast."
)


class PlanInputs(Part):
    def __init__(
        self,
        state: State,
        forecast_errors: ForecastErrors,
        forecaster: Forecaster,
        shop_record: ShopRecord,
    ) -> None:
        super().__init__(state)
        self._forecast_errors = forecast_errors
        self._forecaster = forecaster
        self._shop_record = shop_record

    def task(
        self,
        horizon: Horizon,
        what_if: WhatIf,
        image: Image,
        outlook: Outlook | None,
        base: PlanRecord | None,
        *,
        on_highs: bool,
    ) -> PlanTask:
        site = self._setup.site
        constraints = self._state.constraints.snapshot(image, what_if)
        levels = {HOLDER: image.values[LEVEL_KEY], **constraints.levels}
        starts = dict(constraints.positions)
        view = self._shop_record.view(image.now)
        if leading := handover(outlook, horizon):
            levels = leading.final_levels
            starts = {name: path[-1] for name, path in leading.setpoints.items()}
        elif horizon.covers(image.now):
            now = outline_case(self._setup, horizon, levels, starts, constraints)
            levels = self._levels_at_period_start(image, horizon, view.meters, now)
        case = outline_case(self._setup, horizon, levels, starts, constraints)
        risk = what_if.risk or site.planning.risk
        # The record has all users' errors as one, and cannot share them out between stores.
        one_store = len(site.holders) == 1
        protection = self._forecast_errors.protection(risk, horizon.periods) if one_store else None
        schedule = (
            self._state.constraints.imposed_schedule(horizon.start, image.now) or what_if.schedule
        )
        return PlanTask(
            now=image.now,
            horizon=horizon,
            case=case.model_copy(update={"risk": risk, "protection": protection}),
            users=self._forecaster.histories(image.now, _RECENT_DAYS),
            shop=self._shop(
                image.now, horizon, schedule, base, tripped_units(self._setup, constraints)
            ),
            user_headers={user.name: user.header for user in site.users},
            shop_view=view,
            trims=site.control.trim,
            scenario=scenario_name(schedule) if schedule else None,
            planning=site.planning.model_copy(update={"solver": "highs"} if on_highs else {}),
            rate_band=site.control.rate_band,
            notes=self._notes(image.now),
        )

    def _levels_at_period_start(
        self, image: Image, horizon: Horizon, meters: Meters, case: Case
    ) -> dict[str, float]:
        """`case` has the levels of now. Without a reading of every flow, they stand."""
        site, seconds, plant = self._setup.site, horizon.period_seconds, plant_of(case)
        levels = {holder.name: holder.level for holder in plant.holders}
        meters_of = {unit: [unit.name] for unit in plant.steered} | {
            unit: [user.name for user in site.users if user.header == unit.source]
            for unit in plant.of_kind(USER)
        }
        flows = {}
        for unit, names in meters_of.items():
            if (flow := total(image.values.get(key_of(name, "flow")) for name in names)) is None:
                return levels
            flows[unit] = per_period(flow, seconds)
        # A short period can begin after the meters' last whole minute.
        drawn = float(meters.last(max(0, int(meters.end - horizon.start) // 60)).total.sum())
        if math.isnan(drawn):
            return levels
        at_whole_minute = max(meters.end, horizon.start)
        elapsed = (at_whole_minute - self._setup.calendar.period_start(at_whole_minute)) / seconds
        flows |= dict.fromkeys(plant.of_kind(CONVERTER), elapsed and drawn / elapsed)
        return levels_before(plant, levels, flows, length=elapsed)

    def _shop(
        self,
        now: float,
        horizon: Horizon,
        wanted: int | None,
        base: PlanRecord | None,
        tripped: dict[str, float],
    ) -> ShopTask | None:
        schedules, shop = self._state.schedules, self._setup.site.steel_shop
        heats = self._state.heats.current(now, horizon.start)
        if heats is None:
            return None
        offered = self._setup.site.shop_capacities(t.machine for t in heats.tasks if t.at_converter)
        capacities = tuple(dict.fromkeys([*offered, *([wanted] if wanted else [])]))
        names = map(scenario_name, capacities)
        levelled = self._state.heats.dated and shop.schedules == "levelled"
        # Levelling is quick, and depends on the supply that a what-if may change.
        reusable = None if levelled else base
        ready = {n: schedules.followed(reusable.id, n, now) for n in names} if reusable else {}
        return ShopTask(
            heats=heats,
            rules=schedules.rules,
            capacities=capacities,
            time_limit_s=shop.time_limit_seconds,
            levelled=levelled,
            in_force=schedules.timetable(now) if levelled else schedules.in_force(now),
            following=schedules.following if self._state.heats.dated else None,
            model=self._forecaster.heat_model,
            ready={name: schedule for name, schedule in ready.items() if schedule},
            tripped=tripped,
        )

    def _notes(self, now: float) -> tuple[str, ...]:
        notes = [
            _NOT_CONTROLLED(name=name)
            for name in sorted(self._state.units.local & self._state.units.held)
        ]
        readings = self._state.readings.image().values
        for name, override in self._state.overrides.in_force(now).items():
            value, until = (
                self._setup.loops[name].show_with_flow(override.value, readings),
                self._setup.calendar.label_seen_from(now, override.until),
            )
            notes.append(_HELD(by=override.by, name=name, value=value, until=until))
        if self._setup.site.converters and (fault := self._state.heats.fault(now)):
            notes.append(_SHOP_FORECAST(fault=fault))
        return tuple(notes)
