"""Alarms about liquid: a shortage ahead, and a reserve that is too low."""

from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from oxyplan.messages import Message, Phrase
from oxyplan.optimise.plan.result import Plan
from oxyplan.plant.conversion import per_period
from oxyplan.plant.kinds.user import USER
from oxyplan.plant.liquid import LIQUEFIER, TANK_LEVEL_KEY, LiquidSettings
from oxyplan.plant.signals import HOLDER
from oxyplan.plant.site import Site
from oxyplan.plant.stepping import run_plant
from oxyplan.plant.translation import case_of, plant_of
from oxyplan.safety.alarms import Code
from oxyplan.safety.image import Image
from oxyplan.safety.lifecycle import PlanState, WhatIf
from oxyplan.service.alarms.held_heats import HeldHeats
from oxyplan.service.alarms.trip_effects import TripEffects
from oxyplan.service.state.state import Part, State
from oxyplan.service.trimming.outlook import Outlook
from oxyplan.service.trimming.trimmer import Trimmer

# Of the holder's range: a smaller shortage is within the forecast's error. Half of it clears.
_NEGLIGIBLE_SHARE = 0.02
# The reserve's alarm is raised below the first share of it, and clears above the second.
_LOW_SHARE, _BACK_SHARE = 0.98, 0.995

_SHORT = Phrase(
    "alarm.shortage_ahead",
    "From {time}, demand is more than the ASUs and liquid can give: {short:volume} short. {remedy}",
)
_RESERVE = Phrase(
    "alarm.reserve_low",
    "The liquid tank would stand in for the largest ASU for only {cover:duration}. "
    "The reserve is {wanted:duration}.",
)


class _Period(NamedTuple):
    makeup_nm3: float
    liquefied_nm3: float


def _short_nm3(site: Site, tank_nm3: float, seconds: float, ahead: list[_Period]) -> list[float]:
    """The tank, run on behind a holder that stays at its minimum and lacks just that make-up."""
    makeup, liquefied = np.array(ahead).T
    case = case_of(site, seconds, level_nm3=site.holder.min_nm3, tank_nm3=max(tank_nm3, 0.0))
    plant = plant_of(case).over(len(ahead))
    users = (unit for unit in plant.of_kind(USER) if unit.source == HOLDER)
    plant = plant.with_units(replace(unit, demand=makeup - liquefied) for unit in users)
    run = run_plant(plant, {unit: np.array(liquefied) for unit in plant.of_kind(LIQUEFIER)})
    return list(run.short[HOLDER])


class LiquidChecks(Part):
    def __init__(
        self, state: State, trip: TripEffects, held_heats: HeldHeats, trimmer: Trimmer
    ) -> None:
        super().__init__(state)
        self._trip = trip
        self._held_heats = held_heats
        self._trimmer = trimmer
        self._checked: object = None

    def check(self, image: Image) -> None:
        liquid, outlook = self._setup.site.liquid, self._trimmer.outlook
        tank_nm3 = self._state.constraints.tank_nm3(image)
        if liquid is None or tank_nm3 is None:
            self._state.alarms.set(Code.RESERVE_LOW, None)
            self._state.alarms.set(Code.SHORTAGE_AHEAD, None)
            return
        if TANK_LEVEL_KEY in image.values:
            self._state.alarms.set(Code.RESERVE_LOW, self._reserve(liquid, tank_nm3))
        # With no outlook nothing new is known, so a shortage that was foreseen stands. An outlook
        # that is being replaced must not be held against a plan that was just approved.
        if outlook and not self._trimmer.slot.job:
            ahead = self._ahead(outlook)
            remedy = self._held_heats.remedy(image.now)
            if (basis := (outlook.made_at, ahead, remedy)) != self._checked:
                self._checked = basis
                short = _short_nm3(
                    self._setup.site, tank_nm3, outlook.horizon.period_seconds, ahead
                )
                message = self._shortage(short, outlook, remedy)
                expected = self._trip.expects_shortage(short, image.now)
                self._state.alarms.set(Code.SHORTAGE_AHEAD, message, expected=expected)

    def _reserve(self, liquid: LiquidSettings, tank_nm3: float) -> Message | None:
        site = self._setup.site
        share = _BACK_SHARE if self._state.alarms.is_active(Code.RESERVE_LOW) else _LOW_SHARE
        if tank_nm3 >= share * site.reserve_nm3:
            return None
        # To the quarter of an hour, so that the words do not change with every reading.
        cover = tank_nm3 / site.largest_asu_nm3_h // 0.25 * 900
        return _RESERVE(cover=cover, wanted=3600 * liquid.reserve_hours)

    def _ahead(self, outlook: Outlook) -> list[_Period]:
        """Trim's, and after the shift's end that of the next one's plan, if it has one yet."""
        seconds = outlook.horizon.period_seconds
        made = [per_period(flow, seconds) for flow in outlook.setpoints.get(LIQUEFIER, ())]
        plan = self._coming_plan(outlook)
        later = (plan.makeup, plan.liquefied) if plan else (self._trimmer.makeup_beyond_nm3, ())
        return [
            _Period(*period)
            for series in ((outlook.makeup_nm3, made), later)
            for period in zip_longest(*series, fillvalue=0.0)
        ]

    def _coming_plan(self, outlook: Outlook) -> Plan | None:
        """The next shift's newest. A what-if counts once it is approved."""
        records = [
            record
            for record in self._state.plans.in_state(PlanState.APPROVED)
            + [r for r in self._state.plans.in_state(PlanState.PROPOSED) if r.what_if == WhatIf()]
            if record.horizon.start == outlook.horizon.end
        ]
        newest = max(records, key=lambda record: record.id, default=None)
        return self._state.plans.proposal(newest.id).plan if newest else None

    def _shortage(self, short: list[float], outlook: Outlook, remedy: Message) -> Message | None:
        least = _NEGLIGIBLE_SHARE * self._setup.site.holder.range_nm3
        if sum(short) < least / (2 if self._state.alarms.is_active(Code.SHORTAGE_AHEAD) else 1):
            return None
        first = next(period for period, missing in enumerate(short) if missing > 0)
        start = outlook.horizon.period_start(first)
        return _SHORT(time=self._setup.calendar.label(start), short=sum(short), remedy=remedy)
