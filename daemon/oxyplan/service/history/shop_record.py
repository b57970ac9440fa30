"""Keeps the converters' last days minute by minute, and has the shop's habits learnt from them.

Nothing here is stored: after a start it is all read again from the journal and the heat log.
"""

import math
from dataclasses import dataclass

import numpy as np

from oxyplan.forecast.flow import Array
from oxyplan.forecast.shop.learning import learn, prior_model
from oxyplan.forecast.shop.meters import Meters
from oxyplan.forecast.shop.model import ShopModel, ShopStop, ShopView
from oxyplan.messages import Phrase
from oxyplan.plant.series import Series
from oxyplan.plant.signals import STEEL_SHOP, key_of
from oxyplan.safety.alarms import Code
from oxyplan.service.runner import LEARNING_RETRY_SECONDS, JobKind, JobRunner, JobSlot, Priority
from oxyplan.service.state.state import Part, State
from oxyplan.shop.heat_log import Revision
from oxyplan.shop.heats import DAY_MINUTES
from oxyplan.shop.rules import ShopRules

_KEPT_MINUTES = 14 * DAY_MINUTES
# The past is read in pieces, a few in each cycle, so that no cycle is held up.
_PIECE_MINUTES, _READING_SECONDS = 120, 0.05
# Samples may arrive a little late.
_REREAD_MINUTES = 3
# It learns again when the record has grown by this share, but every few hours to two days.
_GROWTH, _SOONEST_MINUTES, _LATEST_MINUTES = 0.3, 240, 2 * DAY_MINUTES
_DEADLINE_SECONDS = 180

_FAILED = Phrase(
    "alarm.shop_learning_failed",
    "Learning the steel shop's habits failed, so the old ones stay: {error}",
)


@dataclass(frozen=True)
class LearningTask:
    prior: ShopModel
    meters: Meters
    log: list[Revision]
    rules: ShopRules
    others: list[Series]


def run_learning(task: LearningTask) -> ShopModel:
    return learn(task.prior, task.meters, task.log, task.rules, task.others)


_LEARNING = JobKind(
    function=run_learning,
    priority=Priority.LEARNING,
    retry_seconds=LEARNING_RETRY_SECONDS,
    alarm=(Code.FORECAST_FAILED, STEEL_SHOP),
    failure=lambda error: _FAILED(error=error),
)


class ShopRecord(Part):
    def __init__(self, state: State, runner: JobRunner) -> None:
        super().__init__(state)
        site = state.setup.site
        self._nominal_nm3_h = site.steel_shop.nominal_nm3_h
        self._converters = [converter.name for converter in site.converters]
        self._steady = {user.name: user.nominal_nm3_h for user in (*site.furnaces, *site.users)}
        self._prior = prior_model(
            site.steel_shop.nominal_nm3_h, sum(self._steady.values()), site.planning.deviation
        )
        self._model = self._prior
        self._meters = Meters(0.0, 0, {})
        self._learnt_at, self._wait_seconds = -math.inf, 0.0
        self._slot: JobSlot[LearningTask, ShopModel, None] = JobSlot(runner, _LEARNING)

    def view(self, now: float) -> ShopView:
        self._read_to(now)
        stops = tuple(
            ShopStop(stop.start, stop.until, stop.share * self._nominal_nm3_h)
            for stop in self._state.stops.expected(now)
            if stop.unit == STEEL_SHOP
        )
        return ShopView(
            self._model, self._meters.last(DAY_MINUTES), self._state.schedules.rules, stops
        )

    def advance(self, now: float) -> None:
        self._slot.collect(self._adopt)
        if not 0 <= now - self._meters.end < 60 * _PIECE_MINUTES / 2:
            self._read_to(now)
        self._read_further_back()
        is_due = self._slot.retry_due or not 0 <= now - self._learnt_at < self._wait_seconds
        if is_due and not self._slot.job and self._meters.minutes >= _KEPT_MINUTES:
            self._read_to(now)
            self._learn(now)

    def _read(self, start: float, minutes: int) -> dict[str, Array]:
        keys = {name: key_of(name, "flow") for name in self._converters}
        return {
            name: np.maximum(
                np.array(self._state.journal.trend(key, start, start + 60 * minutes, 60), float)
                / 60,
                0,
            )
            for name, key in keys.items()
        }

    def _read_to(self, now: float) -> None:
        meters, end = self._meters, now // 60 * 60
        new = round((end - meters.end) / 60)
        if not 0 <= new <= DAY_MINUTES:  # a start, or a step of the clock
            start = end - 60 * _PIECE_MINUTES
            self._meters = Meters(start, _PIECE_MINUTES, self._read(start, _PIECE_MINUTES))
        elif new:
            latest = self._read(meters.end - 60 * _REREAD_MINUTES, new + _REREAD_MINUTES)
            volumes = {
                name: np.append(each[:-_REREAD_MINUTES], latest[name])
                for name, each in meters.volumes.items()
            }
            self._meters = Meters(meters.start, meters.minutes + new, volumes).last(_KEPT_MINUTES)

    def _read_further_back(self) -> None:
        deadline = self._clock.monotonic() + _READING_SECONDS
        while self._meters.minutes < _KEPT_MINUTES and self._clock.monotonic() < deadline:
            meters = self._meters
            # Where there has been nothing to read, a longer piece is as quick.
            is_blank = np.isnan(meters.total[:_PIECE_MINUTES]).all()
            minutes = DAY_MINUTES if is_blank else _PIECE_MINUTES
            earlier = self._read(meters.start - 60 * minutes, minutes)
            volumes = {name: np.append(earlier[name], v) for name, v in meters.volumes.items()}
            self._meters = Meters(meters.start - 60 * minutes, meters.minutes + minutes, volumes)

    def _learn(self, now: float) -> None:
        known = np.flatnonzero(~np.isnan(self._meters.total))
        wait_minutes = min(max(_GROWTH * len(known), _SOONEST_MINUTES), _LATEST_MINUTES)
        self._learnt_at, self._wait_seconds = now, 60 * wait_minutes
        if len(known) < _SOONEST_MINUTES:
            return
        meters = self._meters.last(self._meters.minutes - int(known[0]))
        # A heat plan without dates says nothing of when the shop meant to blow.
        dated = self._state.heats.dated or self._state.heats.last_good is None
        log = self._state.store.heat_log(meters.start - 60 * DAY_MINUTES, now) if dated else []
        others = [self._state.journal.history(name, meters.start, now) for name in self._steady]
        task = LearningTask(self._prior, meters, log, self._state.schedules.rules, others)
        self._slot.start(task, _DEADLINE_SECONDS, None)

    def _adopt(self, _: None, model: ShopModel) -> None:
        self._model = model
