"""The service's review of a shift: the backtest's code on the service's own journal."""

import time
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import chain
from pathlib import Path

import numpy as np

from oxyplan.errors import InputError
from oxyplan.evaluate.conditions import MINUTE, Conditions
from oxyplan.evaluate.gas_balance import MOST_GAPS
from oxyplan.evaluate.level_controller import live_setpoints
from oxyplan.evaluate.losses import Loss, find_losses, lost_in
from oxyplan.evaluate.results import Outcome
from oxyplan.evaluate.tuning import best_tuning
from oxyplan.messages import Phrase
from oxyplan.plant.reviews import (
    Comparison,
    RecordedLoss,
    ReviewOutcome,
    ReviewTask,
    RunTotals,
    TunedController,
)
from oxyplan.plant.stepping import Trajectory
from oxyplan.shop.heat_log import Revision
from oxyplan_adapters.backtest.backtest import repeatably
from oxyplan_adapters.backtest.recorded import recorded_trial
from oxyplan_adapters.backtest.recording import DAY_MINUTES, Recording
from oxyplan_adapters.backtest.service_run import run_service
from oxyplan_adapters.backtest.trial import DeclaredStop, Trial
from oxyplan_adapters.sqlite.journal.journal import COMMIT_SECONDS
from oxyplan_adapters.sqlite.recording import recording_between

# A loss's cause, and the chance to avoid it, may lie this far before the shift.
_LEAD_UP_SECONDS = 4 * 3600

_GAPS = Phrase("review.gaps", "the meters have gaps for {share:share} of the time")
_NOT_KEPT = Phrase("review.not_kept", "the journal does not hold all of its samples")


def review_shift(directory: Path, task: ReviewTask) -> ReviewOutcome:
    """What the meters cannot support is left out, with the reason."""
    shift, found, tuned = _RecordedShift(directory, task), dict[str, object](), None
    with repeatably():
        found["losses"], found["why_losses_are_missing"] = shift.losses()
        try:
            found["comparison"] = shift.comparison() if task.compares else None
        except InputError as error:
            found["why_no_comparison"] = str(error)
        # With days that cannot be used, the tuning stays as it was.
        with suppress(InputError):
            tuned = shift.tuned_controller() if task.tunes else None
    return ReviewOutcome(task.review.model_copy(update=found), tuned)


class _RecordedShift:
    def __init__(self, directory: Path, task: ReviewTask) -> None:
        self._directory, self._task = directory, task

    def losses(self) -> tuple[tuple[RecordedLoss, ...], str | None]:
        """Those of each stretch between gaps, and why there may have been more."""
        task, losses = self._task, list[RecordedLoss]()
        reason: str | None = _GAPS(share=share) if (share := self._share_of_gaps()) else None
        edges = [task.history_start, *chain.from_iterable(task.gaps), task.end]
        for start, end in zip(edges[::2], edges[1::2], strict=True):
            if end > task.start:
                try:
                    losses += self._losses_between(start, end)
                except InputError as error:
                    reason = str(error)
        return tuple(losses), reason

    def comparison(self) -> Comparison:
        """Raises InputError if the meters cannot support one."""
        if (share := self._share_of_gaps()) > MOST_GAPS:
            raise InputError(_GAPS(share=share))
        trial = self._trial(self._task.start, self._task.end, self._heat_log())
        conditions, run, modelled = _metered(trial)
        return Comparison(
            seconds=trial.end - trial.start,
            as_operated=_totals(Outcome.of(conditions, run)),
            modelled=_totals(Outcome.of(conditions, modelled)),
            oxyplan=_totals(run_service(trial, lambda: None).outcome()),
        )

    def tuned_controller(self) -> TunedController:
        trial = self._trial(self._task.history_start, self._task.end)
        assert trial.operated is not None
        conditions = trial.operated.conditions
        demand = np.sum(list(conditions.demand_nm3_h.values()), axis=0)
        start = live_setpoints(trial.site, trial.new_plant().readings())
        tuning = best_tuning(conditions, start, float(demand[:DAY_MINUTES].mean()))
        return TunedController(tuning, float(demand[-DAY_MINUTES:].mean()))

    def _losses_between(self, start: float, end: float) -> list[RecordedLoss]:
        own = max(start, self._task.start)
        try:
            conditions, run, _ = _metered(self._trial(max(start, own - _LEAD_UP_SECONDS), end))
        except InputError:
            conditions, run, _ = _metered(self._trial(own, end))
        losses = (loss for loss in find_losses(conditions, run) if loss.end > own)
        return [_part_from(own, loss, conditions, run) for loss in losses]

    def _share_of_gaps(self) -> float:
        task = self._task
        missing = sum(end - start for start, end in task.gaps if start >= task.start)
        return missing / (task.end - task.start)

    def _trial(self, start: float, end: float, log: list[Revision] | None = None) -> Trial:
        task, recording = self._task, replace(self._recording, log=log)
        stops = [DeclaredStop(*each) for each in task.stops]
        return recorded_trial(task.site, recording, start, end, stops=stops, prices=task.prices)

    def _heat_log(self) -> list[Revision] | None:
        """None if it has no blow in the shift, as when the shop stood still."""
        task, log = self._task, self._recording.log or []
        final = {row.key: row for row in log}.values()
        blows = (row.start for row in final if row.oxygen_nm3 and not row.cancelled)
        return (
            log if task.site.converters and any(task.start <= t < task.end for t in blows) else None
        )

    @cached_property
    def _recording(self) -> Recording:
        task = self._task
        needs_days = task.compares or task.tunes
        first = max(task.history_start, 0 if needs_days else task.start - _LEAD_UP_SECONDS)
        # The service commits its latest samples a moment after it has them.
        time.sleep(2 * COMMIT_SECONDS)
        # A minute more, for the level at the end.
        end = task.end + MINUTE
        recording = recording_between(task.site, self._directory, first, end, with_running=True)
        if all(
            np.isnan(each[recording.minute_of(task.start)]) for each in recording.flows.values()
        ):
            raise InputError(_NOT_KEPT())
        for start, end in task.gaps:
            minutes = slice(*(max(0, recording.minute_of(each)) for each in (start, end)))
            for values in (*recording.flows.values(), *recording.operated.values()):
                values[minutes] = np.nan
        return recording


def _metered(trial: Trial) -> tuple[Conditions, Trajectory, Trajectory]:
    """The conditions, the run by the meters, and the same loads on the model's plant."""
    operated = trial.operated
    assert operated is not None
    if operated.run is None or operated.modelled is None:
        raise InputError(operated.unsupported or _GAPS(share=1))
    return operated.conditions, operated.run, operated.modelled


def _part_from(start: float, loss: Loss, conditions: Conditions, run: Trajectory) -> RecordedLoss:
    """What was lost before `start` belongs to the shift before."""
    if loss.start < start:
        first, last = (round((each - conditions.start) / MINUTE) for each in (start, loss.end))
        share = float(lost_in(run, loss.header, loss.kind)[first:last].sum()) / loss.nm3
        loss = loss._replace(
            start=start,
            nm3=share * loss.nm3,
            cost=loss.cost and share * loss.cost,
            unavoidable_nm3=share * loss.unavoidable_nm3,
        )
    return RecordedLoss(**loss._asdict() | {"kind": loss.kind.value, "cause": loss.cause.value})


def _totals(outcome: Outcome) -> RunTotals:
    return RunTotals(
        vented_nm3=outcome.score.vented_nm3,
        made_up_nm3=outcome.score.made_up_nm3,
        cost=outcome.account.cost if outcome.account else None,
    )
