"""Tells the service of heat plans, stops and prices, each when a plant would have known of it."""

from bisect import bisect_left, bisect_right
from collections import deque
from datetime import datetime, time, timedelta

from pydantic import ValidationError

from oxyplan.records import describe
from oxyplan.safety.audit import SERVICE
from oxyplan.safety.roles import Actor, Role
from oxyplan.service.service import Service
from oxyplan.shop.heat_log import LogReplay
from oxyplan_adapters.backtest.trial import Plant, Trial

DISPATCHER = Actor("dispatcher", Role.OPERATOR)
_MES, _PRICE_FILE = Actor(SERVICE, Role.MES), Actor(SERVICE, Role.ADMIN)
# A day-ahead market gives the next day's prices at about this time.
_PRICES_PUBLISHED = time(13)
# The service holds only so many stops, and no plan looks this far.
_STOPS_AHEAD_SECONDS = 3 * 86_400


class Announcer:
    def __init__(self, trial: Trial, plant: Plant, service: Service) -> None:
        self._trial, self._plant, self._actions = trial, plant, service.actions
        self._heats = LogReplay(trial.past.log or [])
        due = ((max(at, stop.start - _STOPS_AHEAD_SECONDS), stop) for at, stop in trial.stops)
        self._stops = deque(sorted(due, key=lambda each: each[0]))
        self._prices_due = trial.start
        # When the heat log gave no valid plan, and why.
        self.refused_heat_plans: list[tuple[float, str]] = []

    def announce(self) -> None:
        now = self._plant.now
        self._send_heat_plan(now)
        while self._stops and self._stops[0][0] <= now:
            if (stop := self._stops.popleft()[1]).end > now:
                span = stop.start, stop.end
                self._actions.stops.declare(DISPATCHER, stop.unit, *span, stop.share, stop.reason)
        if self._trial.prices and now >= self._prices_due:
            self._send_prices(now)

    def _send_heat_plan(self, now: float) -> None:
        self._heats.extend(self._plant.heat_news())
        if not self._heats.advance(now):
            return
        try:
            plan = self._heats.plan()
        except ValidationError as error:
            self.refused_heat_plans.append((now, describe(error)))
            return
        if plan:
            self._actions.heats.receive(_MES, plan)

    def _send_prices(self, now: float) -> None:
        zone, prices = self._trial.site.plant.zone, self._trial.prices
        local = datetime.fromtimestamp(now, zone)
        last_day = local.date() + timedelta(local.time() >= _PRICES_PUBLISHED)
        self._prices_due = datetime.combine(last_day, _PRICES_PUBLISHED, zone).timestamp()
        until = datetime.combine(last_day + timedelta(1), time(), zone).timestamp()
        first = bisect_right(prices, now, key=lambda span: span.end)
        if known := prices[first : bisect_left(prices, until, key=lambda span: span.start)]:
            self._actions.prices.accept(_PRICE_FILE, known)
