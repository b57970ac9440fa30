"""Each loss of oxygen in a run: its size, cost and cause, and whether it was avoidable."""

from collections.abc import Iterator
from dataclasses import replace
from enum import StrEnum, auto
from itertools import groupby
from typing import NamedTuple

import numpy as np

from oxyplan.evaluate.conditions import Conditions
from oxyplan.evaluate.known_demand import least_loss
from oxyplan.evaluate.results import gas_price
from oxyplan.plant.charges import Array, Cause
from oxyplan.plant.conversion import per_period
from oxyplan.plant.kinds.asu import ASU
from oxyplan.plant.kinds.furnace import FURNACE
from oxyplan.plant.kinds.links import COMPRESSOR, LETDOWN
from oxyplan.plant.kinds.user import CONVERTER
from oxyplan.plant.network import Header, Unit
from oxyplan.plant.signals import STEEL_SHOP
from oxyplan.plant.stepping import Trajectory

# Losses closer together than this are one.
_ONE_LOSS_SECONDS = 30 * 60
# A cause is looked for in the loss and in this time before it.
_LEAD_UP_SECONDS = 3600
# Foresight takes over this long before a loss, and minds the limits this often.
_FORESIGHT_SECONDS, _FORESIGHT_STEP_MINUTES = 4 * 3600, 5
# Less than this share of what the ASUs can make is a meter's noise.
_NOISE_SHARE = 0.001
# A unit is at a limit if its mean is within this share of its range from it.
_AT_LIMIT = 0.05
# Shares of a user's usual flow.
_FURNACE_STOPPED, _SHOP_QUIET, _SHOP_BUSY = 0.5, 0.8, 1.15
_DAY_SECONDS = 86_400


class LossKind(StrEnum):
    VENTED = auto()
    MADE_UP = auto()


class LossCause(StrEnum):
    """The first of these that holds is the cause."""

    ASU_OUT = auto()
    COMPRESSOR_FULL = auto()
    LETDOWN_FULL = auto()
    FURNACE_STOPPED = auto()
    # Every ASU that could have helped.
    ASUS_AT_MINIMUM = auto()
    ASUS_AT_MAXIMUM = auto()
    SHOP_PAUSED = auto()
    BLOWS_TOGETHER = auto()
    # Demand was as usual, and the ASUs had room to move.
    LOAD_TOO_HIGH = auto()
    LOAD_TOO_LOW = auto()


class Loss(NamedTuple):
    start: float
    end: float
    kind: LossKind
    header: str
    nm3: float
    # With prices: the liquid, or the power that made the vented gas.
    cost: float | None
    cause: LossCause
    # The one that the cause names, if it is a single one.
    unit: str | None
    # The part that is lost even with all demand known, and with any loads for hours before.
    unavoidable_nm3: float = 0.0


def find_losses(conditions: Conditions, run: Trajectory) -> list[Loss]:
    """In order of time. `run` is on `conditions.plant()`, be it measured or simulated."""
    finder = _Finder(conditions, run)
    headers = [header for header in run.plant.headers if not header.is_liquid]
    losses = [loss for h in headers for kind in LossKind for loss in finder.losses(h, kind)]
    return list(_with_unavoidable(conditions, run, sorted(losses)))


def lost_in(run: Trajectory, header: str, kind: LossKind) -> Array:
    return run.vent[header] if kind is LossKind.VENTED else run.makeup(header)


class _Finder:
    def __init__(self, conditions: Conditions, run: Trajectory) -> None:
        self._conditions, self._run, self._plant = conditions, run, run.plant
        self._lead_up = round(_LEAD_UP_SECONDS / conditions.step_seconds)
        self._asus = run.plant.of_kind(ASU)
        self._highest = {u: u.highest(run.plant.periods) for u in run.plant.units if not u.is_rate}
        self._shop = run.total(CONVERTER)
        self._prices = {
            LossKind.VENTED: gas_price(run.plant),
            LossKind.MADE_UP: run.plant.price(Cause.MAKEUP),
        }
        self._missed = self._missed_asus()
        self._usual = {u.name: self._usual_nm3(u.name, u.scale) for u in run.plant.of_kind(FURNACE)}
        self._usual[STEEL_SHOP] = self._usual_nm3(STEEL_SHOP, self._shop)

    def losses(self, header: Header, kind: LossKind) -> Iterator[Loss]:
        conditions, lost = self._conditions, lost_in(self._run, header.name, kind)
        steps = np.flatnonzero(lost > _NOISE_SHARE * sum(asu.high for asu in self._asus))
        if not len(steps):
            return
        is_new = (np.diff(steps) - 1) * conditions.step_seconds > _ONE_LOSS_SECONDS
        if kind is LossKind.MADE_UP:
            is_new |= np.diff(self._missed[steps]) != 0
        for group in np.split(steps, np.flatnonzero(is_new) + 1):
            span = slice(int(group[0]), int(group[-1]) + 1)
            cost = float(lost[span] @ self._prices[kind][span]) if self._plant.currency else None
            start, end = (
                conditions.start + conditions.step_seconds * at for at in (span.start, span.stop)
            )
            explain = self._why_vented if kind is LossKind.VENTED else self._why_made_up
            lead_up = slice(max(0, span.start - self._lead_up), span.stop)
            cause, unit = explain(header, group, lead_up)
            yield Loss(start, end, kind, header.name, float(lost[span].sum()), cost, cause, unit)

    def _why_vented(
        self, header: Header, steps: np.ndarray, lead_up: slice
    ) -> tuple[LossCause, str | None]:
        away = [unit for unit in self._plant.of_kind(COMPRESSOR) if unit.source == header.name]
        if away and self._are_full(away, steps):
            return LossCause.COMPRESSOR_FULL, self._weakest(away, steps)
        lacks = {
            furnace.name: self._usual[furnace.name] - drawn
            for furnace in self._plant.of_kind(FURNACE)
            for drawn in [np.mean(np.asarray(furnace.scale)[lead_up])]
            if drawn < _FURNACE_STOPPED * self._usual[furnace.name]
        }
        quiet = self._shop[lead_up].mean() < _SHOP_QUIET * self._usual[STEEL_SHOP]
        shop_lacks = self._usual[STEEL_SHOP] - self._shop[lead_up].mean()
        if lacks and not (quiet and shop_lacks > sum(lacks.values())):
            return LossCause.FURNACE_STOPPED, max(lacks, key=lambda name: lacks[name])
        if self._asus_stand_at(0, lead_up):
            return LossCause.ASUS_AT_MINIMUM, self._only_asu()
        return (LossCause.SHOP_PAUSED, STEEL_SHOP) if quiet else (LossCause.LOAD_TOO_HIGH, None)

    def _why_made_up(
        self, header: Header, steps: np.ndarray, lead_up: slice
    ) -> tuple[LossCause, str | None]:
        if (missed := self._missed[steps[0]]) >= 0:
            return LossCause.ASU_OUT, self._asus[missed].name
        at_maximum = self._asus_stand_at(1, lead_up)
        for kind, cause in (
            (COMPRESSOR, LossCause.COMPRESSOR_FULL),
            (LETDOWN, LossCause.LETDOWN_FULL),
        ):
            links = [unit for unit in self._plant.of_kind(kind) if unit.destination == header.name]
            during = np.arange(lead_up.start, lead_up.stop) if header.stores else steps
            if links and self._are_full(links, during):
                return cause, self._weakest(links, steps)
        if at_maximum:
            return LossCause.ASUS_AT_MAXIMUM, self._only_asu()
        if self._blows_fell_together(steps, lead_up):
            return LossCause.BLOWS_TOGETHER, STEEL_SHOP
        return LossCause.LOAD_TOO_LOW, None

    def _missed_asus(self) -> np.ndarray:
        """In each step, the place of an ASU whose absence told, or -1.

        One tells from its trip until its return is an hour past. If the others can cover the
        usual demand, it tells only for as long as they need to ramp up.
        """
        missed, periods = np.full(self._plant.periods, -1), self._plant.periods
        can_cover = sum(self._highest[asu] for asu in self._asus) >= self._run.demand.mean()
        for place, asu in sorted(enumerate(self._asus), key=lambda each: each[1].high):
            out = self._highest[asu] < asu.low
            trips = np.diff(out, prepend=out[0]) & out
            others = sum(other.ramp for other in self._asus if other != asu)
            ramping = min(periods, round(asu.high / others)) if others else 0
            tells = (out & ~can_cover) | (out & _within(trips, ramping))
            missed[_within(tells, self._lead_up)] = place
        return missed

    def _usual_nm3(self, name: str, drawn: Array | float) -> float:
        """A user's usual draw in a step. For under a day, its nominal flow stands in."""
        conditions = self._conditions
        if conditions.end - conditions.start >= _DAY_SECONDS:
            running = np.asarray(drawn)
            return float(running.mean() if name == STEEL_SHOP else np.quantile(running, 0.75))
        return per_period(conditions.site.stoppable_users.get(name, 0.0), conditions.step_seconds)

    def _asus_stand_at(self, point: int, span: slice) -> bool:
        """Whether each was at the bottom (0) or the top (1) of what it could give."""
        for asu in self._asus:
            highest = self._highest[asu][span]
            limit = highest if point else np.minimum(asu.low, highest)
            room = (limit - self._run.setpoints[asu][span]).mean() * (1 if point else -1)
            if room > _AT_LIMIT * (asu.high - asu.low) + 0.01 * asu.high:
                return False
        return True

    def _are_full(self, links: list[Unit], steps: np.ndarray) -> bool:
        """In most of the steps, since a running flag may come late."""
        passed = sum(self._run.setpoints[link][steps] for link in links)
        most = sum(self._highest[link][steps] for link in links)
        return bool(np.mean(passed >= (1 - _AT_LIMIT) * most) > 0.5)

    def _weakest(self, links: list[Unit], steps: np.ndarray) -> str:
        """One that was stopped, or else the first."""
        return min(links, key=lambda link: self._highest[link][steps].mean() / link.high).name

    def _only_asu(self) -> str | None:
        return self._asus[0].name if len(self._asus) == 1 else None

    def _blows_fell_together(self, steps: np.ndarray, lead_up: slice) -> bool:
        flows = np.array([np.asarray(u.scale)[lead_up] for u in self._plant.of_kind(CONVERTER)])
        if not flows.size or (flows > 0.2 * flows.max()).sum(axis=0).max() < 2:
            return False
        last_half_hour = slice(max(0, int(steps[0]) - self._lead_up // 2), lead_up.stop)
        drawn = max(self._shop[lead_up].mean(), self._shop[last_half_hour].mean())
        return bool(drawn > _SHOP_BUSY * self._usual[STEEL_SHOP])


def _within(marks: np.ndarray, steps: int) -> np.ndarray:
    """Whether each step is at most so many after a marked one."""
    places = np.arange(len(marks))
    last = np.maximum.accumulate(np.where(marks, places, -1))
    return np.asarray((last >= 0) & (places - last <= steps))


def _with_unavoidable(
    conditions: Conditions, run: Trajectory, losses: list[Loss]
) -> Iterator[Loss]:
    """Losses that follow closely on each other are put to foresight together."""
    period, seconds = conditions.site.plant.period_seconds, conditions.step_seconds
    fitting = (60 * minutes for minutes in range(_FORESIGHT_STEP_MINUTES, 0, -1))
    coarse = next((s for s in fitting if not period % s and not s % seconds), period)
    reached = np.maximum.accumulate([-np.inf, *(loss.end for loss in losses)])[:-1]
    stretch = np.cumsum([loss.start for loss in losses] - reached > _FORESIGHT_SECONDS)
    for _, numbered in groupby(zip(stretch, losses, strict=True), key=lambda each: each[0]):
        together = [loss for _, loss in numbered]
        begin = max(0.0, together[0].start - _FORESIGHT_SECONDS - conditions.start) // period
        until = -((conditions.start - max(loss.end for loss in together)) // period)
        first, last = (round(each) * conditions.steps_a_period for each in (begin, until))
        if first:
            part = conditions.part(first, last, {n: x[first - 1] for n, x in run.levels.items()})
        else:
            part = replace(
                conditions.part(0, last, conditions.levels), setpoints=conditions.setpoints
            )
        best = least_loss(part, coarse)
        for loss in together:
            span = slice(
                int((loss.start - part.start) // coarse), int(-((part.start - loss.end) // coarse))
            )
            left = float(lost_in(best, loss.header, loss.kind)[span].sum())
            yield loss._replace(unavoidable_nm3=min(loss.nm3, max(0.0, round(left, 3))))
