"""When a compressor could be stopped, or should be started. oxyplan never switches one.

Each piece of advice is checked by solving trim's program again with it followed. No setpoint rests
on that solve.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from oxyplan.messages import Message, Phrase
from oxyplan.optimise.explain.headers import is_full
from oxyplan.optimise.explain.wording import when
from oxyplan.optimise.links import follow_plant
from oxyplan.optimise.solvers import Solver
from oxyplan.optimise.trim.model import TrimModel
from oxyplan.optimise.trim.records import CompressorSwitch, SwitchRules
from oxyplan.plant.case import Case
from oxyplan.plant.charges import Array, Cause
from oxyplan.plant.costing import Ledger, cost
from oxyplan.plant.network import Plant, Unit
from oxyplan.plant.stepping import Trajectory, run_plant

_STOP = Phrase("compressor.stop", "{name} could be stopped {when}. {gain}")
_START = Phrase("compressor.start", "{name} should be started, to run {when}. {gain}")
_FROM_NOW = Phrase("compressor.from_now", "from now on")
_SAVES_MONEY = Phrase("compressor.saves_money", "That saves about {saved:money}, net of its start.")
_SAVES_POWER = Phrase("compressor.saves_power", "That saves about {kwh:about} kWh.")
_SAVES_OXYGEN = Phrase("compressor.saves_oxygen", "About {lost:volume} less would be lost.")

# A switch must gain as much as this many periods of the machine's full power or flow.
_WORTH_ASKING = 0.5


class _Trial(NamedTuple):
    run: Trajectory
    ledger: Ledger
    # What trim minimises, risk included.
    objective: float


class _Option(NamedTuple):
    unit: Unit
    start: int
    end: int


def compressor_switches(
    case: Case,
    now: int,
    trimmed: Trajectory,
    model: TrimModel,
    rules: Mapping[str, SwitchRules],
    solver: Solver,
) -> list[CompressorSwitch]:
    """At most one for each header, among the compressors in `rules`. `trimmed` begins at `now`.

    Each is judged with those before it followed, so that all can be taken together.
    """
    present, switches = None, []
    for bank in trimmed.plant.banks:
        found = []
        for option in _options(present.run if present else trimmed, bank, rules):
            present = present or _solve(trimmed.plant, trimmed, model, solver)
            rule = rules[option.unit.name]
            followed = _solve(
                _switched(present.run.plant, option, rule), present.run, model, solver
            )
            if gain := _gain(option.unit, rule, present, followed):
                found.append((followed.objective + rule.start_cost, option, followed, gain))
        if found:
            _, option, present, gain = min(found, key=lambda each: each[0])
            switches.append(_in_words(case, now, option, rules[option.unit.name], gain))
    return switches


def _solve(plant: Plant, near: Trajectory, model: TrimModel, solver: Solver) -> _Trial:
    built = model.program(plant)
    follow_plant(built, {unit: near.setpoints[unit] for unit in plant.steered})
    solution = solver.solve(built.program.matrices())
    run = run_plant(plant, built.setpoints_in(solution))
    # The program leaves out what no flow changes: the power of a compressor that only recycles.
    idle_kwh = sum(_kwh([unit], np.zeros(plant.periods)) for unit in plant.automatic)
    idle = float(np.sum(idle_kwh * plant.price(Cause.POWER)))
    return _Trial(run, cost(run), built.program.cost_of(solution) + idle)


def _kwh(bank: list[Unit], flow: Array) -> Array:
    """What these draw in each period, sharing as much of the flow as they can carry."""
    total, capacities = np.zeros(len(flow)), [unit.highest(len(flow)) for unit in bank]
    for unit, capacity in zip(bank, capacities, strict=True):
        if power := unit.charge(Cause.POWER):
            load = np.minimum(flow / np.maximum(sum(capacities), 1e-9), 1)
            total += power.amount(load * capacity) * (capacity > 0)
    return total


def _options(
    run: Trajectory, bank: list[Unit], rules: Mapping[str, SwitchRules]
) -> Iterator[_Option]:
    """The most promising stop, and a start for each size of spare."""
    advised = [(unit, rules[unit.name]) for unit in bank if unit.name in rules]
    stops = [stop for u, rule in advised if rule.running and (stop := _stop(run, bank, u, rule))]
    if stops:
        yield max(stops, key=lambda stop: stop[0])[1]
    latest_first = sorted(advised, key=lambda each: -each[1].first_period)
    spares = {(u.high, u.destination): (u, rule) for u, rule in latest_first if not rule.running}
    for unit, rule in spares.values():
        full = np.flatnonzero(np.all([is_full(each, run.setpoints[each]) for each in bank], axis=0))
        if (full := full[full >= rule.first_period]).size:
            for start in sorted({int(full[0]), int(full[len(full) // 2])}):
                yield _Option(unit, start, max(start + rule.least_periods, int(full[-1]) + 1))


def _stop(
    run: Trajectory, bank: list[Unit], unit: Unit, rule: SwitchRules
) -> tuple[float, _Option] | None:
    """The stretch in which a stop could save the most, if that would pay for the next start.

    Flow that is only there since recycling makes it free is taken to be easy to do without.
    """
    plant, others = run.plant, [each for each in bank if each != unit]
    flow, nothing = np.sum([run.setpoints[each] for each in bank], axis=0), np.zeros(plant.periods)
    kwh = _kwh(bank, flow)
    is_free = kwh <= _kwh(bank, nothing) * (1 + 1e-6)
    too_much = flow > sum((each.highest(plant.periods) for each in others), nothing) + 1e-6
    saved = (kwh - _kwh(others, flow)) * np.where(too_much & ~is_free, -1, 1)
    so_far = np.append(0, saved * plant.price(Cause.POWER) if plant.currency else saved).cumsum()
    start, end = np.indices((len(so_far),) * 2)
    allowed = (start >= rule.first_period) & (end - start >= max(rule.least_periods, 1))
    gains = np.where(allowed, so_far[end] - so_far[start], 0)
    first, last = divmod(int(gains.argmax()), len(so_far))
    is_worth_trying = gains.max() > (rule.start_cost if plant.currency else 0) + 1e-6
    return (float(gains.max()), _Option(unit, first, last)) if is_worth_trying else None


def _switched(plant: Plant, option: _Option, rule: SwitchRules) -> Plant:
    periods = np.arange(plant.periods)
    is_on = ((option.start <= periods) & (periods < option.end)) != rule.running
    return plant.with_units([replace(option.unit, available=np.where(is_on, np.inf, 0))])


def _gain(unit: Unit, rule: SwitchRules, present: _Trial, followed: _Trial) -> Message | None:
    """None unless it pays both as trim judges it, with its risks, and in the plain accounts."""
    plant, spared = present.run.plant, present.run.lost_nm3 - followed.run.lost_nm3
    full_kwh = float(power.amount(unit.high)) if (power := unit.charge(Cause.POWER)) else 0.0
    better = present.objective - followed.objective
    if plant.currency:
        saved = present.ledger.total - followed.ledger.total - rule.start_cost
        least = _WORTH_ASKING * full_kwh * np.abs(plant.price(Cause.POWER)).mean()
        pays = min(saved, better - rule.start_cost) > least
        return _SAVES_MONEY(saved=(saved, plant.currency)) if pays else None
    if not rule.running:
        return _SAVES_OXYGEN(lost=spared) if spared > _WORTH_ASKING * unit.high else None
    # The weights put no price on power, so a stop may cost them nothing.
    kwh = present.ledger.amount(Cause.POWER) - followed.ledger.amount(Cause.POWER)
    is_harmless = better >= -1e-6 * (1 + abs(present.objective))
    return _SAVES_POWER(kwh=kwh) if is_harmless and kwh > _WORTH_ASKING * full_kwh else None


def _in_words(
    case: Case, now: int, option: _Option, rule: SwitchRules, gain: Message
) -> CompressorSwitch:
    unit, start, end = option
    periods = np.arange(case.periods) - now
    applies = (start <= periods) & (periods < end)
    time = _FROM_NOW() if applies.all() else when(case, applies)
    phrase = _STOP if rule.running else _START
    return CompressorSwitch(
        name=unit.name,
        action="stop" if rule.running else "start",
        start=start,
        end=end if now + end < case.periods else None,
        text=phrase(name=unit.name, when=time, gain=gain),
    )
