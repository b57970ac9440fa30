"""How well the service saw trouble coming: its warnings, and the chances that its plans stated."""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from oxyplan.evaluate.results import RunResult
from oxyplan.plant.totals import Floats
from oxyplan.safety.alarms import Code
from oxyplan.safety.audit import AuditEntry
from oxyplan_adapters.backtest.service_run import PlanMade

NOTICE_SECONDS = 10 * 60
# Losses closer together than this are one touch of the limit.
_ONE_TOUCH_SECONDS = 30 * 60
_LEAST_LOSS_NM3 = 1e-6
_CHANCE_BANDS = 5


class Warnings(NamedTuple):
    touches: int
    # Those for which a warning already stood, NOTICE_SECONDS before.
    touches_warned: int
    raised: int
    # Those during which oxygen was lost.
    came_true: int
    # A warning that always stands would be right about every touch.
    share_of_time: float


class ChanceBand(NamedTuple):
    """The plans that stated a chance in this band, and the share of them that touched a limit."""

    low: float
    high: float
    plans: int
    stated: float
    observed: float


def judge_warnings(run_result: RunResult, alarm_events: Sequence[AuditEntry]) -> Warnings:
    spans = _standing(alarm_events, run_result.start + run_result.seconds)
    touches = [
        time
        for lost in (run_result.vented_nm3, run_result.made_up_nm3)
        for time in _first_of_each(_times_of(run_result, lost))
    ]
    losses = _times_of(run_result, run_result.vented_nm3 + run_result.made_up_nm3)
    return Warnings(
        touches=len(touches),
        touches_warned=sum(
            any(start <= time - NOTICE_SECONDS < end for start, end in spans) for time in touches
        ),
        raised=len(spans),
        came_true=sum(_any_within(losses, start, end) for start, end in spans),
        share_of_time=sum(end - start for start, end in spans) / run_result.seconds,
    )


def calibration(run_result: RunResult, plans: Sequence[PlanMade]) -> list[ChanceBand]:
    """A plan whose horizon outlasts the trial is left out, since its outcome is not known."""
    losses = _times_of(run_result, run_result.vented_nm3 + run_result.made_up_nm3)
    bands: dict[int, list[tuple[float, bool]]] = {}
    for plan in plans:
        if plan.limit_chance is not None and plan.end <= run_result.start + run_result.seconds:
            band = min(int(plan.limit_chance * _CHANCE_BANDS), _CHANCE_BANDS - 1)
            touched = _any_within(losses, plan.start, plan.end)
            bands.setdefault(band, []).append((plan.limit_chance, touched))
    return [
        ChanceBand(
            low=band / _CHANCE_BANDS,
            high=(band + 1) / _CHANCE_BANDS,
            plans=len(pairs),
            stated=fmean(chance for chance, _ in pairs),
            observed=fmean(touched for _, touched in pairs),
        )
        for band, pairs in sorted(bands.items())
    ]


def _standing(alarm_events: Sequence[AuditEntry], end: float) -> list[tuple[float, float]]:
    """From when to when each warning of a limit stood."""
    spans: list[tuple[float, float]] = []
    for event in alarm_events:
        if event.subject == Code.LOSS_AHEAD and event.action == "alarm.raised":
            spans.append((event.time, end))
        elif event.subject == Code.LOSS_AHEAD and event.action == "alarm.cleared":
            spans[-1] = spans[-1][0], event.time
    return spans


def _times_of(run_result: RunResult, lost_nm3: Floats) -> Floats:
    return run_result.start + run_result.step_seconds * np.flatnonzero(lost_nm3 > _LEAST_LOSS_NM3)


def _first_of_each(times: Floats) -> list[float]:
    return list(times[np.diff(times, prepend=-np.inf) > _ONE_TOUCH_SECONDS].tolist())


def _any_within(times: Floats, start: float, end: float) -> bool:
    return bool(np.searchsorted(times, end) > np.searchsorted(times, start))
