"""The trim job, which runs in a worker process. Only that process imports the solver."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from oxyplan.optimise.level_errors import LevelErrors
from oxyplan.optimise.plan.envelope import Envelope
from oxyplan.optimise.trim.records import SwitchRules, Trim, TrimState
from oxyplan.plant.case import Case
from oxyplan.plant.conversion import per_hour
from oxyplan.plant.policy import ControlSettings, PlanningSettings
from oxyplan.service.solving import with_fallback


@dataclass(frozen=True)
class TrimTask:
    case: Case
    envelope: Envelope
    state: TrimState
    planning: PlanningSettings
    control: ControlSettings
    errors: LevelErrors
    advises_liquefier: bool = False
    # For each compressor that may be advised on.
    switch_rules: Mapping[str, SwitchRules] = field(default_factory=dict)


@dataclass(frozen=True)
class TrimOutcome:
    trim: Trim
    solver_fault: str | None
    # For a liquefier that has no setpoint tag.
    liquefier_advice_nm3_h: float | None = None


def run_trim(task: TrimTask) -> TrimOutcome:
    result, fault = _trim(task, task.case)
    liquid, advice = task.case.liquid, None
    if task.advises_liquefier and liquid and liquid.liquefier:
        # A second solve, since no setpoint may count on advice being taken.
        free = liquid.liquefier.model_copy(update={"fixed": None})
        case = task.case.model_copy(
            update={"liquid": liquid.model_copy(update={"liquefier": free})}
        )
        advice = per_hour(_trim(task, case)[0].liquefied[0], 60 * case.period_minutes)
    return TrimOutcome(result, fault, advice)


def run_trims(tasks: list[TrimTask]) -> list[Trim]:
    return [_trim(task, task.case)[0] for task in tasks]


def _trim(task: TrimTask, case: Case) -> tuple[Trim, str | None]:
    from oxyplan.optimise.trim.trim import trim

    return with_fallback(
        task.planning,
        lambda solver: trim(
            case,
            task.envelope,
            task.state,
            errors=task.errors,
            solver=solver,
            rate_band=task.control.rate_band,
            switch_rules=task.switch_rules,
            deadband=task.control.deadband,
            time_limit_s=task.planning.time_limit_seconds,
        ),
    )


def trim_deadline(task: TrimTask) -> float:
    return 2 * task.planning.time_limit_seconds
