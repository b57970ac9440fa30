"""Gathers what the week's outlook is made from."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from oxyplan.errors import NotFoundError
from oxyplan.optimise.week.problem import HOURS, AsuState, DeclaredStop, Series, WeekProblem
from oxyplan.plant.signals import STEEL_SHOP
from oxyplan.plant.stops import PlannedStop, due_back, lowest_share, machines_of, mean_share
from oxyplan.records import Instant, Record
from oxyplan.safety.image import Image
from oxyplan.service.state.constraints import planned_availability
from oxyplan.service.state.power_prices import NO_ECONOMICS
from oxyplan.service.state.recorder import StoredRecord
from oxyplan.service.state.state import Part, State

_HOUR = 3600
_HISTORY_SECONDS = 7 * 24 * _HOUR


class _Changes(Record):
    """When each machine that is stopped was seen to stop, and each other one to come back."""

    stopped: dict[str, Instant] = {}  # noqa: RUF012 - pydantic copies defaults
    back: dict[str, Instant] = {}  # noqa: RUF012


class WeekInputs(Part):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._changes = StoredRecord(state.recorder, "asu_changes", _Changes())

    def note_stops_and_starts(self, now: float) -> None:
        known, out = self._changes.value, self._state.units.out
        if self._setup.site.economics and known.stopped.keys() != out:
            self._changes.save_anyway(
                stopped={name: known.stopped.get(name, now) for name in out},
                back=known.back | dict.fromkeys(known.stopped.keys() - out, now),
            )

    @property
    def stopped(self) -> dict[str, float]:
        """Each machine that is out, and since when."""
        return self._changes.value.stopped

    def hour_start(self, now: float) -> float:
        local = self._setup.calendar.local(now)
        return local.replace(minute=0, second=0, microsecond=0).timestamp()

    def problem(self, image: Image) -> WeekProblem:
        site, tariff, now = self._setup.site, self._state.prices.tariff, image.now
        if tariff is None:
            raise NotFoundError(NO_ECONOMICS())
        start, stops = self.hour_start(now), self._state.stops.expected(now)
        # A stop that ended earlier in this hour is over.
        hours = [(max(now, start + _HOUR * n), start + _HOUR * (n + 1)) for n in range(HOURS)]
        missing, nothing = tuple(self._missing(stops, now)), (0.0,) * HOURS

        def demand(name: str, nominal: float) -> Series:
            usual = self._usual_nm3_h(name, nominal, now)
            shares = (mean_share(stops, name, *hour) for hour in hours)
            return tuple(min(usual, share * nominal) if share < 1 else usual for share in shares)

        def unless_missing(name: str, availability: Iterator[float]) -> Series:
            return nothing if name in missing else tuple(availability)

        users: dict[str, Series] = {}
        for user in site.users:
            own = demand(user.name, user.nominal_nm3_h)
            users[user.header] = tuple(np.add(users.get(user.header, nothing), own).tolist())
        asus = {
            asu.name: unless_missing(
                asu.name, (planned_availability(asu, stops, *h) for h in hours)
            )
            for asu in site.asus
        }
        levels = self._setup.level_keys.items()
        return WeekProblem(
            site=site,
            economics=tariff.settings,
            start=start,
            now=now,
            power_price=tuple(tariff.mean(*hour) for hour in hours),
            furnaces_nm3_h={q.name: demand(q.name, q.nominal_nm3_h) for q in site.furnaces},
            shop_nm3_h=demand(STEEL_SHOP, site.steel_shop.nominal_nm3_h),
            users_nm3_h=users,
            asus={name: self._asu_state(name, now, shares) for name, shares in asus.items()},
            levels_nm3={name: image.values[key] for name, key in levels if key in image.values},
            tank_nm3=self._state.constraints.tank_nm3(image),
            compressors={
                name: unless_missing(name, (lowest_share(stops, name, *hour) for hour in hours))
                for name in (each.name for each in site.compressors)
            },
            stops=tuple(self._declared(stops, now)),
            missing=missing,
        )

    def _missing(self, stops: Sequence[PlannedStop], now: float) -> Iterator[str]:
        """An own ASU that is out is not among them: the outlook says when to start it."""
        site = self._setup.site
        costs = site.economics.asus if site.economics else {}
        for name, machine in machines_of(site).items():
            is_own_asu = name in costs and costs[name].power is not None
            if name in self.stopped and not is_own_asu and due_back(machine, stops, now) is None:
                yield name

    def _declared(self, stops: Sequence[PlannedStop], now: float) -> Iterator[DeclaredStop]:
        for stop in stops:
            if max(now, stop.start) < stop.until:
                yield DeclaredStop(stop.unit, stop.start, stop.until)
        for asu in self._setup.site.asus:
            yield from (DeclaredStop(asu.name, o.start, o.end) for o in asu.outages if now < o.end)

    def _usual_nm3_h(self, name: str, nominal: float, now: float) -> float:
        """The mean of the last week, in which planned stops are gaps. It takes a day's readings."""
        flows = self._state.journal.history(name, now - _HISTORY_SECONDS, now)
        known = ~np.isnan(flows.values)
        if known.sum() < 2 or np.ptp(flows.times[known]) < 24 * _HOUR:
            return nominal
        return float(flows.values[known].mean())

    def _asu_state(self, name: str, now: float, availability: Series) -> AsuState:
        """The time in its state is counted to the hour's start, so it may be below zero."""
        changes = self._changes.value
        since = changes.stopped.get(name, changes.back.get(name, -math.inf))
        hours = (self.hour_start(now) - min(since, now)) / _HOUR
        return AsuState(availability, name not in changes.stopped, hours)
