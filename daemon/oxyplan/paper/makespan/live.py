"""Schedules for a shop that is already at work."""

from contextlib import suppress
from dataclasses import replace

from oxyplan.errors import InputError
from oxyplan.paper.makespan.construct import close_up, place
from oxyplan.paper.makespan.outcome import checked_schedule
from oxyplan.paper.makespan.scheduler import solve
from oxyplan.paper.makespan.windows import Network
from oxyplan.shop.heats import HeatPlan, Key
from oxyplan.shop.problem import Link, Problem, Span, Starts, timing_problem
from oxyplan.shop.rules import ShopRules
from oxyplan.shop.schedule import Schedule
from oxyplan.shop.shop_state import ShopState, as_of, minute_of, minutes_between

# A report takes a moment to arrive. Were that taken for a delay, all times would creep later.
_REPORT_MINUTES = 2
# A new heat takes capacity from the heats that have been timed only if it is due well before them.
_NEW_GIVES_WAY_MINUTES = 120


def reschedule(
    heats: HeatPlan,
    rules: ShopRules,
    capacity: int,
    *,
    now: float,
    free_from: float,
    in_force: Schedule | None,
    time_limit_s: float,
) -> Schedule:
    """Time anew whatever starts from `free_from`. Makespan and waiting count from then."""
    if in_force is None and minute_of(free_from, heats.origin) > minute_of(now, heats.origin):
        in_force = as_listed(heats, rules, now=now)  # the shop does not stand still until then
    state = as_of(now, heats.origin, heats, in_force)
    first_free = max(state.now, minute_of(free_from, state.origin))
    fixed, suggestions = dict(state.started), []
    if in_force:
        _, followed = _repair(state, rules, in_force)
        suggestions.append(followed)
        for task, start in zip(state.tasks, followed, strict=True):
            if start < first_free:
                fixed.setdefault(task.key, Span(start, start + task.minutes))
    floors = {task.key: first_free for task in state.tasks}
    problem = timing_problem(state.tasks, rules, capacity, fixed, floors, first_free)
    starts, status = solve(problem, time_limit_s, suggestions=suggestions)
    return checked_schedule(state, problem, rules, starts, status=status, count_from=first_free)


def follow(in_force: Schedule, heats: HeatPlan, rules: ShopRules, *, now: float) -> Schedule:
    """The schedule in force, repaired to the latest heat plan. Nothing is pulled earlier."""
    origin = heats.origin if in_force.origin is None else in_force.origin
    state = as_of(now, origin, heats, in_force)
    problem, starts = _repair(state, rules, in_force)
    followed = checked_schedule(
        state,
        problem,
        rules,
        starts,
        status="feasible",
        count_from=max(state.now, problem.capacity_from),
        repaired_from=state.now - _REPORT_MINUTES,
    )
    unchanged = _times(followed) == _times(in_force)
    return followed.model_copy(update={"status": in_force.status}) if unchanged else followed


def as_listed(heats: HeatPlan, rules: ShopRules, *, now: float) -> Schedule:
    """What a shop runs with no schedule given: the heat plan's own times, at any capacity."""
    machines = len({task.station for task in heats.tasks})
    nothing = Schedule(capacity=machines, status="feasible", makespan=0, waiting=0, tasks=())
    return follow(nothing, heats, rules, now=now)


def _times(schedule: Schedule) -> dict[Key, tuple[int, int]]:
    return {task.key: (task.start, task.end) for task in schedule.tasks}


def _repair(state: ShopState, rules: ShopRules, in_force: Schedule) -> tuple[Problem, Starts]:
    since = state.now - _REPORT_MINUTES - 1
    if in_force.capacity_from is not None:
        since = in_force.capacity_from + minutes_between(state.origin, in_force.origin)
    floors = _floors(state)
    problem = timing_problem(state.tasks, rules, in_force.capacity, state.started, floors, since)
    problem = _with_relaxed_limits(problem, state)
    no_waits = replace(problem, heat_links=[_soft(link) for link in problem.heat_links])
    for attempt in (problem, no_waits):
        with suppress(InputError):
            if (starts := _push_later(attempt, state)) is not None:
                return problem, starts
    no_limits = replace(no_waits, machine_links=[_soft(link) for link in problem.machine_links])
    starts = _push_later(no_limits, state)
    assert starts is not None  # only an upper limit can make placing fail
    return problem, starts


def _floors(state: ShopState) -> dict[Key, int]:
    """A new heat in a known cast comes when the caster needs it; a new cast, when it is listed."""
    timed, now = state.in_force, state.now
    known_casts = {task.cast for task in state.tasks if task.key in timed}
    floors = {}
    for task in state.tasks:
        if old := timed.get(task.key):
            floors[task.key] = old.start if old.start >= now - _REPORT_MINUTES else now
        else:
            floors[task.key] = now if task.cast in known_casts else max(now, task.start)
    return floors


def _with_relaxed_limits(problem: Problem, state: ShopState) -> Problem:
    """Relax limits that the schedule in force already breaks, so that they move no task."""
    old = [state.in_force.get(task.key) for task in problem.tasks]

    def as_accepted(link: Link) -> Link:
        before, after = old[link.before], old[link.after]
        if link.most is None or before is None or after is None:
            return link
        over = after.start - before.end > link.most - problem.minutes[link.before]
        return _soft(link) if over else link

    return replace(
        problem,
        heat_links=[*map(as_accepted, problem.heat_links)],
        machine_links=[*map(as_accepted, problem.machine_links)],
    )


def _soft(link: Link) -> Link:
    return link._replace(soft=True)


def _push_later(problem: Problem, state: ShopState) -> Starts | None:
    network = Network(problem)
    new = {task for task in problem.free if problem.tasks[task].key not in state.in_force}
    earliest = network.earliest(problem.releases)
    starts = place(
        network, [at + _NEW_GIVES_WAY_MINUTES * (t in new) for t, at in enumerate(earliest)]
    )
    movable = new & {link.before for link in problem.heat_links}
    return close_up(network, starts, movable) if starts and movable else starts
