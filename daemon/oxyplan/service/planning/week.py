"""Gathers what the week's outlook is made from, and keeps the last one."""

import math

import numpy as np

from oxyplan.errors import NotFoundError
from oxyplan.optimise.week.problem import HOURS, AsuState, WeekOutlook, WeekProblem
from oxyplan.plant.signals import LEVEL_KEY, STEEL_SHOP
from oxyplan.plant.stops import mean_share
from oxyplan.records import Instant, Record
from oxyplan.safety.image import Image
from oxyplan.service.runner import Job, JobRunner, Priority
from oxyplan.service.solving import with_fallback
from oxyplan.service.state.constraints import planned_availability
from oxyplan.service.state.power_prices import NO_ECONOMICS
from oxyplan.service.state.recorder import StoredRecord
from oxyplan.service.state.state import Part, State

_HOUR = 3600
_HISTORY_SECONDS = 7 * 24 * _HOUR


class _Changes(Record):
    """When each ASU that is stopped was seen to stop, and each other one to come back."""

    stopped: dict[str, Instant] = {}  # noqa: RUF012 - pydantic copies defaults
    back: dict[str, Instant] = {}  # noqa: RUF012


def run_week(week: WeekProblem) -> WeekOutlook:
    """It runs in a worker process, which alone imports the solver."""
    from oxyplan.optimise.week.outlook import week_outlook

    return with_fallback(week.site.planning, lambda solver: week_outlook(week, solver=solver))[0]


class WeekPlanner(Part):
    def __init__(self, state: State, runner: JobRunner) -> None:
        super().__init__(state)
        self._runner = runner
        self._changes = StoredRecord(state.recorder, "asu_changes", _Changes())
        self._last: tuple[object, Job[WeekOutlook]] | None = None

    def note_stops_and_starts(self, now: float) -> None:
        known, out = self._changes.value, self._state.units.out
        if self._setup.site.economics and known.stopped.keys() != out:
            self._changes.save_anyway(
                stopped={name: known.stopped.get(name, now) for name in out},
                back=known.back | dict.fromkeys(known.stopped.keys() - out, now),
            )

    async def outlook(self, image: Image) -> WeekOutlook:
        """It is worked out anew each hour, and when the stops, the prices or the ASUs change."""
        start = self._hour_start(image.now)
        stops = self._state.stops.recent, self._state.stops.returns.given
        basis = start, stops, self._state.prices.tariff, self._changes.value
        last = self._last
        if last is None or last[0] != basis or last[1].failed:
            seconds = 4 * self._setup.site.planning.time_limit_seconds
            job = self._runner.submit(run_week, self._problem(start, image), seconds, Priority.WEEK)
            self._last = last = basis, job
        return await self._runner.result(last[1])

    def _hour_start(self, now: float) -> float:
        return (
            self._setup.calendar.local(now).replace(minute=0, second=0, microsecond=0).timestamp()
        )

    def _problem(self, start: float, image: Image) -> WeekProblem:
        site, tariff = self._setup.site, self._state.prices.tariff
        if tariff is None:
            raise NotFoundError(NO_ECONOMICS())
        hours = [(start + _HOUR * hour, start + _HOUR * (hour + 1)) for hour in range(HOURS)]
        stops = self._state.stops.expected(image.now)

        def demand(name: str, nominal: float) -> list[float]:
            usual = self._usual_nm3_h(name, nominal, image.now)
            shares = (mean_share(stops, name, *hour) for hour in hours)
            return [min(usual, share * nominal) if share < 1 else usual for share in shares]

        fixed = [demand(user.name, user.nominal_nm3_h) for user in site.users]
        fixed.append(demand(STEEL_SHOP, site.steel_shop.nominal_nm3_h))
        return WeekProblem(
            site=site,
            economics=tariff.settings,
            start=start,
            power_price=tuple(tariff.mean(*hour) for hour in hours),
            furnaces_nm3_h={q.name: tuple(demand(q.name, q.nominal_nm3_h)) for q in site.furnaces},
            fixed_nm3_h=tuple(np.sum(fixed, axis=0).tolist()),
            asus={
                asu.name: self._asu_state(
                    asu.name, start, [planned_availability(asu, stops, *hour) for hour in hours]
                )
                for asu in site.asus
            },
            level_nm3=image.values.get(LEVEL_KEY, site.holder.target_nm3),
            tank_nm3=self._state.constraints.tank_nm3(image),
        )

    def _usual_nm3_h(self, name: str, nominal: float, now: float) -> float:
        """The mean of the last week, in which planned stops are gaps. It takes a day's readings."""
        flows = self._state.journal.history(name, now - _HISTORY_SECONDS, now)
        known = ~np.isnan(flows.values)
        if known.sum() < 2 or np.ptp(flows.times[known]) < 24 * _HOUR:
            return nominal
        return float(flows.values[known].mean())

    def _asu_state(self, name: str, start: float, availability: list[float]) -> AsuState:
        changes = self._changes.value
        # One that is out as declared comes back as declared.
        if name in changes.stopped and availability[0] > 0:
            hours = max(0.0, start - changes.stopped[name]) / _HOUR
            return AsuState(tuple(availability), running=False, hours_in_state=hours)
        hours = max(0.0, start - changes.back.get(name, -math.inf)) / _HOUR
        return AsuState(tuple(availability), hours_in_state=hours)
