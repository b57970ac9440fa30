"""The trim job, which runs in a worker process. Only that process imports the solver."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from oxyplan.errors import SolverError
from oxyplan.messages import Phrase
from oxyplan.optimise.level_errors import LevelErrors
from oxyplan.optimise.plan.envelope import Envelope
from oxyplan.optimise.trim.records import CompressorSwitch, SwitchRules, Trim, TrimState
from oxyplan.plant.case import Case
from oxyplan.plant.conversion import per_hour
from oxyplan.plant.policy import ControlSettings, PlanningSettings
from oxyplan.service.solving import with_fallback

_NO_ADVICE = Phrase("compressor.advice_failed", "There is no advice on the compressors: {cause}.")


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
    switches: tuple[CompressorSwitch, ...] = ()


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
    try:
        return TrimOutcome(result, fault, advice, _switches(task) if task.switch_rules else ())
    except SolverError as error:
        # The setpoints do not rest on this advice, and stand without it.
        return TrimOutcome(result, fault or _NO_ADVICE(cause=error), advice)


def _switches(task: TrimTask) -> tuple[CompressorSwitch, ...]:
    from oxyplan.optimise.compressor_advice import compressor_switches
    from oxyplan.optimise.solvers import open_solver

    problem = task.case, task.envelope, task.state, task.errors, task.switch_rules
    with open_solver("highs", task.planning.time_limit_seconds / 2) as solver:
        return tuple(compressor_switches(*problem, solver))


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
            deadband=task.control.deadband,
            time_limit_s=task.planning.time_limit_seconds,
        ),
    )


def trim_deadline(task: TrimTask) -> float:
    return 2 * task.planning.time_limit_seconds
