"""Learns the shop's habits and the record of errors, by forecasting the past days over again.

Each of those forecasts sees only the heat plan as it stood then, and the meters up to then.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from oxyplan.forecast.error_record import PATH_MINUTES, prior_record
from oxyplan.forecast.flow import Array
from oxyplan.forecast.shop.correction import REACH_MINUTES, Correction, features
from oxyplan.forecast.shop.habits import SLIPS, Habits, lead_group, learnt_slips
from oxyplan.forecast.shop.meters import Meters, without_gaps
from oxyplan.forecast.shop.model import Basis, ShopModel, listed_draw
from oxyplan.forecast.shop.progress import MEMORY_MINUTES, Listed, Progress, progress_of
from oxyplan.plant.series import Series
from oxyplan.shop.heat_log import Revision
from oxyplan.shop.heats import Key
from oxyplan.shop.rules import ShopRules

_STEP_MINUTES = 15
# Sizes are first taken as listed, at moments this far apart, to learn what they really are.
_SIZING_STEP_MINUTES = 120
# Listed sizes count as this many blows.
_PRIOR_BLOWS = 5
_LEAST_EXAMPLES = 96
_MOST_GAP_MINUTES = 5
# Another user's stoppage is soon seen, so its error counts only this long.
_OTHERS_ERROR_MINUTES = 120


class _Moment(NamedTuple):
    minute: int
    recent: Meters
    # None with no heat plan.
    progress: Progress | None


def prior_model(shop_nm3_h: float, others_nm3_h: float, deviation: float) -> ShopModel:
    with_plan, alone = (
        Basis(prior_record(deviation * shop_nm3_h, others_nm3_h, with_plan=each))
        for each in (True, False)
    )
    return ShopModel(with_plan, alone)


def learn(
    prior: ShopModel,
    meters: Meters,
    log: Sequence[Revision],
    rules: ShopRules,
    others: Sequence[Series],
) -> ShopModel:
    """`others` are the steady users' base flows, whose errors act on the level too."""
    blows = [row for row in log if row.oxygen_nm3 or row.cancelled]
    habits = _sizes(meters, blows, rules)
    moments = list(_moments(meters, blows, rules, habits, _STEP_MINUTES))
    habits = replace(habits, slips=learnt_slips(list(_slips(moments, meters))))
    finished = [moment for moment in moments if _outcome_is_known(meters, moment.minute)]
    planned = [moment for moment in finished if moment.progress]
    unplanned = [moment._replace(progress=None) for moment in finished]
    others_nm3 = _each_minute(others, meters)
    with_plan, alone = (
        _basis(basis, each, meters, others_nm3, habits)
        for basis, each in ((prior.with_plan, planned), (prior.alone, unplanned))
    )
    return ShopModel(with_plan, alone, habits)


def _replayed(
    meters: Meters, log: Sequence[Revision], rules: ShopRules, habits: Habits, step: int
) -> Iterator[tuple[int, list[Listed]]]:
    standing: dict[Key, Listed] = {}
    taken = 0
    for minute in range(meters.minutes % step + 60, meters.minutes + 1, step):
        now = meters.start + 60 * minute
        while taken < len(log) and (row := log[taken]).issued <= now:
            taken += 1
            if row.cancelled:
                standing.pop(row.key, None)
            else:
                standing[row.key] = habits.as_listed(row, rules)
        since, until = now - 60 * MEMORY_MINUTES, now + 60 * (REACH_MINUTES + 120)
        standing = {k: t for k, t in standing.items() if (t.actual_start or t.start) > since}
        yield minute, [task for task in standing.values() if task.start < until]


def _moments(
    meters: Meters, log: Sequence[Revision], rules: ShopRules, habits: Habits, step: int
) -> Iterator[_Moment]:
    for minute, tasks in _replayed(meters, log, rules, habits, step):
        recent = meters.last(MEMORY_MINUTES, minute)
        ahead = any(task.start > recent.end for task in tasks)
        yield _Moment(minute, recent, progress_of(tasks, recent) if ahead else None)


def _sizes(meters: Meters, log: Sequence[Revision], rules: ShopRules) -> Habits:
    ratios: dict[Key, tuple[float, float]] = {}
    for minute, tasks in _replayed(meters, log, rules, Habits(), _SIZING_STEP_MINUTES):
        recent = meters.last(MEMORY_MINUTES, minute)
        seen = progress_of(tasks, recent).seen
        for task in tasks:
            if (blow := seen.get(task.key)) and blow.end:
                volumes = np.fmax(recent.volumes[task.machine][int(blow.start) : blow.end], 0)
                minutes = (volumes > volumes.max(initial=0) / 2).sum()
                ratios[task.key] = volumes.sum() / task.oxygen_nm3, minutes / task.blow_minutes
    volume, length = np.mean([*ratios.values(), *[(1.0, 1.0)] * _PRIOR_BLOWS], axis=0).tolist()
    return Habits(volume_ratio=volume, length_ratio=length)


def _slips(moments: Sequence[_Moment], meters: Meters) -> Iterator[tuple[int, int, float]]:
    """Walks back in time, so that a heat's name that is used again finds its own blow."""
    began: dict[Key, float] = {}
    for minute, recent, progress in reversed(moments):
        if progress is None:
            continue
        origin = minute - recent.minutes
        for task, due, standing, watched in progress.pending:
            # A late blow must have had time to come.
            if watched and origin + due + SLIPS[-1] <= meters.minutes:
                slip = began.get(task.key, np.nan) - origin - due
                yield lead_group(due - recent.minutes), standing, slip
        began |= {key: origin + seen.start for key, seen in progress.seen.items()}


def _outcome_is_known(meters: Meters, minute: int) -> bool:
    after = meters.total[minute : minute + PATH_MINUTES]
    return len(after) == PATH_MINUTES and np.isnan(after).sum() <= _MOST_GAP_MINUTES


def _each_minute(others: Sequence[Series], meters: Meters) -> Array:
    """Their Nm³ in each of the meters' minutes. Across a gap, a flow is taken to hold."""
    times, total = meters.start + 60 * np.arange(meters.minutes), np.zeros(meters.minutes)
    for series in others:
        good = ~np.isnan(series.values)
        if good.any():
            held = np.maximum(np.searchsorted(series.times[good], times, "right") - 1, 0)
            total += series.values[good][held] / 60
    return total


def _basis(
    prior: Basis,
    moments: Sequence[_Moment],
    meters: Meters,
    others: Array,
    habits: Habits,
) -> Basis:
    if not moments:
        return prior
    inputs, rows, mean = [], [], float(np.nanmean(meters.total))
    for minute, recent, progress in moments:
        usual = meters.usual_nm3(mean, minute)
        listed = None
        if progress is not None:
            listed = listed_draw(habits, progress, recent.minutes, REACH_MINUTES, usual)
        inputs.append(features(recent.total, listed, usual))
        actual = meters.total[minute : minute + REACH_MINUTES]
        rows.append(without_gaps(actual - (usual if listed is None else listed), 0.0))
    errors, correction = np.array(rows), None
    if len(moments) >= _LEAST_EXAMPLES:
        with_plan = moments[0].progress is not None
        correction = Correction.fit(np.array(inputs), errors, with_plan=with_plan)
        errors -= correction(np.array(inputs))
    starts = np.array([moment.minute for moment in moments])[:, None]
    errors[:, :_OTHERS_ERROR_MINUTES] += (
        others[starts + np.arange(_OTHERS_ERROR_MINUTES)] - others[starts - 1]
    )
    return Basis(prior.errors.with_recorded(errors.cumsum(axis=1)), correction)
