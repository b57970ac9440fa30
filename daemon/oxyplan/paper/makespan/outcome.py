"""From an engine's starts to a schedule that has passed the checker."""

from oxyplan.errors import SolverError
from oxyplan.shop.breach_notes import notes_on
from oxyplan.shop.checker import Rule, breaches
from oxyplan.shop.problem import Problem, Starts
from oxyplan.shop.rules import ShopRules
from oxyplan.shop.schedule import Schedule, Status, TimedTask
from oxyplan.shop.shop_state import ShopState


def checked_schedule(
    state: ShopState,
    problem: Problem,
    rules: ShopRules,
    starts: Starts,
    *,
    status: Status,
    count_from: int,
    repaired_from: int | None = None,
) -> Schedule:
    """A repair does not search, so it may leave any cast with a gap or any heat waiting."""
    tasks = _timed_tasks(state, problem, starts)
    schedule = Schedule(
        capacity=problem.capacity,
        status=status,
        makespan=max([count_from, *(task.end for task in tasks)]) - count_from,
        waiting=_waiting(problem, starts, count_from),
        origin=state.origin,
        tasks=tasks,
        capacity_from=problem.capacity_from,
    )
    fixed = {problem.tasks[task].key for task in problem.fixed}
    repaired = repaired_from is not None
    not_before = problem.capacity_from if repaired_from is None else repaired_from
    found = breaches(problem.tasks, rules, schedule, fixed, not_before)
    for breach in found:
        excused = breach.under_way or (repaired and breach.rule in (Rule.CAST, Rule.WAIT))
        if not breach.settled and not excused:
            raise SolverError(
                f"the schedule failed its check and is not used: heat {breach.heat} "
                f"at {breach.stage} has {breach.rule}"
            )
    # What is over by now needs nobody's attention.
    over = {task.key for task in tasks if task.end < state.now}
    notes = notes_on([breach for breach in found if (breach.heat, breach.stage) not in over])
    return schedule.model_copy(update={"tasks": (*state.dropped_tasks, *tasks), "notes": notes})


def _timed_tasks(state: ShopState, problem: Problem, starts: Starts) -> tuple[TimedTask, ...]:
    return tuple(
        TimedTask(
            heat=task.heat,
            cast=task.cast,
            stage=task.stage,
            machine=task.machine,
            visit=task.visit,
            start=start,
            end=start + minutes,
            oxygen_nm3=task.oxygen_nm3,
            transfer_minutes=task.transfer_minutes,
            listed_start=task.start,
            started=task.key in state.started,
        )
        for task, start, minutes in zip(problem.tasks, starts, problem.minutes, strict=True)
    )


def _waiting(problem: Problem, starts: Starts, count_from: int) -> int:
    """A caster's wait in mid-cast counts too, or breaking a cast would look like a saving."""
    casts = [link for link in problem.machine_links if link.most is not None]
    return sum(
        max(0, starts[link.after] - max(starts[link.before] + link.least, count_from))
        for link in (*problem.heat_links, *casts)
    )
