"""Where no first schedule can be built: search for any, or name the heats that rule it out."""

from collections.abc import Sequence
from dataclasses import replace

from oxyplan.errors import InputError, SolverError
from oxyplan.messages import Phrase
from oxyplan.paper.makespan.windows import Network
from oxyplan.shop.heats import name_heats
from oxyplan.shop.problem import Answer, Engine, Starts

# Granted whatever the time limit.
_SEARCH_SECONDS = 10.0
_BLAME_SECONDS = 1.0

_IMPOSSIBLE = Phrase(
    "schedule.impossible",
    "{heats} cannot all get their oxygen at capacity {capacity} with unbroken casts and within "
    "the longest wait. Raise the capacity, or allow a longer wait",
)
_NOT_FOUND = Phrase(
    "schedule.not_found",
    "no schedule was found in {seconds:g} s at capacity {capacity} with unbroken casts and "
    "within the longest wait, and there may be none: it is hardest to find oxygen for {heats}. "
    "Raise the capacity, or allow a longer wait",
)


def search_for_any(network: Network, engine: Engine) -> Starts:
    problem = network.problem
    earliest = network.earliest(problem.releases)
    in_time = sorted(problem.blows, key=earliest.__getitem__)
    heats = list(dict.fromkeys(problem.tasks[task].heat for task in in_time))
    found, proved = _with_oxygen_for(heats, network, engine, _SEARCH_SECONDS)
    if found:
        clear = max(problem.taken, default=min(earliest) - 1) + 1
        slack = min(found[task] - max(earliest[task], clear) for task in problem.free)
        return [start - slack * (task not in problem.fixed) for task, start in enumerate(found)]
    suspects, culprits = _narrow_down(heats, network, engine)
    if proved or culprits:
        raise InputError(
            _IMPOSSIBLE(heats=name_heats(culprits or heats), capacity=problem.capacity)
        )
    raise SolverError(
        _NOT_FOUND(seconds=_SEARCH_SECONDS, capacity=problem.capacity, heats=name_heats(suspects))
    )


def _with_oxygen_for(
    heats: Sequence[str], network: Network, engine: Engine, seconds: float
) -> Answer:
    """Only these heats count against the capacity."""
    problem, counted = network.problem, set(heats)
    tasks = [
        task if task.heat in counted else task.model_copy(update={"oxygen_nm3": 0})
        for task in problem.tasks
    ]
    middle = heats[len(heats) // 2]
    pinned = max(
        (task for task in problem.free if tasks[task].heat == middle),
        key=lambda task: not tasks[task].oxygen_nm3,
    )
    return engine(replace(problem, tasks=tasks), network.windows_around(pinned), None, seconds)


def _narrow_down(heats: list[str], network: Network, engine: Engine) -> tuple[list[str], list[str]]:
    """Bisect from each end: the shortest runs of heats that seem, and are proved, infeasible."""
    culprits: list[str] = []
    for _ in ("late end", "early end"):
        possible, too_hard = 0, len(heats)
        while too_hard - possible > 1:
            run = heats[: (possible + too_hard) // 2]
            found, proved = _with_oxygen_for(run, network, engine, _BLAME_SECONDS)
            possible, too_hard = (len(run), too_hard) if found else (possible, len(run))
            culprits = run if proved and not found else culprits
        heats = heats[:too_hard][::-1]
    return heats, culprits
