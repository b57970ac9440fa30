"""The operating model: centred, within every actuator's limits, and never without an answer.

It plans one rate for each furnace for the whole horizon, and every other setpoint period by period.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from oxyplan.optimise import terms
from oxyplan.optimise.builder import MovePrice, PlantProgram, build_program
from oxyplan.optimise.links import attempt_with_links, price_links
from oxyplan.optimise.orders.search import OrderSearch
from oxyplan.optimise.penalties import MOVE_SHARE, penalties_for, reserve_price
from oxyplan.optimise.plan.planned_rates import add_planned_rates, rate_paths, usual_rate
from oxyplan.optimise.plan.protection import Uncertainty
from oxyplan.optimise.program import Places
from oxyplan.optimise.solvers import Solver
from oxyplan.plant.buffering import losing_limits
from oxyplan.plant.by_hand import Orders
from oxyplan.plant.charges import Array
from oxyplan.plant.network import Plant, Unit
from oxyplan.plant.stepping import Trajectory, run_plant

_RATE_ROUNDS = 6
_RATE_TOLERANCE = 2e-3


@dataclass(frozen=True)
class Outcome:
    run: Trajectory
    rates: dict[Unit, float]
    # By holder.
    protection: dict[str, Array]
    # Whether nothing is lost, and each level ± its protection stays inside its limits.
    protected: bool
    missing_protection_cost: float


def plan_plant(
    plant: Plant,
    uncertainty: Uncertainty,
    solver: Solver,
    settled_rates: Mapping[Unit, float] | None = None,
) -> Outcome:
    model = _OperatingModel(plant, uncertainty, solver, settled_rates or {})
    outcome = model.settle(model.usual_rates, strict=False)
    if outcome is None:
        raise solver.no_solution()
    if not outcome.protected:
        # Missing protection can be cheaper than its cure. Full protection still comes first.
        strict = model.settle(np.array(list(outcome.rates.values())), strict=True)
        if strict is not None and strict.protected:
            return strict
    return outcome


def plan_orders(
    plant: Plant, uncertainty: Uncertainty, solver: Solver, settled_rates: Mapping[Unit, float]
) -> Orders:
    """For the units that are run by hand. The rest is then planned around them."""
    if not plant.by_hand:
        return {}

    def program_of(changed: Plant) -> PlantProgram:
        return _OperatingModel(changed, uncertainty, solver, settled_rates).first_program()

    return OrderSearch(plant, program_of, penalties_for(plant), solver).best()


class _OperatingModel:
    """Arrays of rates have a value for each furnace."""

    def __init__(
        self, plant: Plant, uncertainty: Uncertainty, solver: Solver, settled: Mapping[Unit, float]
    ) -> None:
        self._plant, self._uncertainty, self._solver = plant, uncertainty, solver
        furnaces = [unit for unit in plant.steered if unit.is_rate]
        self.usual_rates = np.array([usual_rate(unit) for unit in furnaces])
        self._furnaces = [u.within(settled[u], settled[u]) if u in settled else u for u in furnaces]
        self._limits = [losing_limits(plant, holder) for holder in plant.holders]
        self._penalties = penalties = penalties_for(plant)
        moves = dict.fromkeys(plant.steered, (MovePrice(1, MOVE_SHARE * penalties.off_target),))
        self._built = built = build_program(
            penalties.applied_to(plant), moves=moves, unlimited=furnaces
        )
        for header in plant.holders:
            terms.price_distance_from_target(built, header, penalties.off_target)
        terms.price_handover(built, penalties.handover)
        terms.price_missing_reserve(built, reserve_price(plant))
        terms.price_uneven_sharing(built, penalties)
        price_links(built)

    def settle(self, rates: Array, *, strict: bool) -> Outcome | None:
        """Choose the rates, then solve for the rest with those rates' exact paths and protection.

        Paths and protection depend on the rates, so each round takes them from the round before.
        As protection is a constant in every round, cutting a furnace earns nothing by shrinking it.
        """
        lowest, highest = self._rate_limits()
        rates, reach = np.clip(rates, lowest, highest), highest - lowest
        for _ in range(_RATE_ROUNDS if reach.any() else 0):
            bounds = np.maximum(lowest, rates - reach), np.minimum(highest, rates + reach)
            if (solved := self._round(rates, bounds, strict=strict)) is None:
                return None
            change, rates = np.abs(solved[1] - rates), solved[1]
            if change.max() <= _RATE_TOLERANCE:
                break
            reach = reach / 2
        solved = self._round(rates, (rates, rates), strict=strict)
        return None if solved is None else self._outcome(solved[0], rates)

    def first_program(self) -> PlantProgram:
        """That of the first round, in which the rates may go anywhere."""
        limits = self._rate_limits()
        made = self._program(np.clip(self.usual_rates, *limits), limits, strict=False)
        assert made is not None  # only a strict one can be impossible
        return made[0]

    def _rate_limits(self) -> tuple[Array, Array]:
        lowest, highest = np.array([(u.low, u.high) for u in self._furnaces]).reshape(-1, 2).T
        return lowest, highest

    def _round(
        self, rates: Array, bounds: tuple[Array, Array], *, strict: bool
    ) -> tuple[Array, Array] | None:
        """The solution, and the rates in it."""
        if (made := self._program(rates, bounds, strict=strict)) is None:
            return None
        built, chosen = made
        solution = attempt_with_links(built, self._solver)
        return None if solution is None else (solution, solution[chosen])

    def _program(
        self, rates: Array, bounds: tuple[Array, Array], *, strict: bool
    ) -> tuple[PlantProgram, Places] | None:
        """A round's program, and where the rates lie in it."""
        plant, built = self._plant, self._built.copy()
        paths = rate_paths(self._furnaces, rates, plant.periods)
        # Leave room for the rates to end a little above those that this round assumes.
        rooms = np.minimum(bounds[1] - rates, _RATE_TOLERANCE)
        raised = {unit: paths[unit] + room for unit, room in zip(paths, rooms, strict=True)}
        protection = self._uncertainty.protection(plant, raised)
        if strict and any(protection[h.name].max() > h.half_range for h in self._limits):
            return None
        _add_protection(built, protection, self._penalties.unprotected, strict=strict)
        chosen = add_planned_rates(
            built, self._furnaces, self.usual_rates, rates, bounds, self._penalties
        )
        return built, chosen

    def _outcome(self, solution: Array, rates: Array) -> Outcome:
        plant = self._plant
        paths = rate_paths(self._furnaces, rates, plant.periods)
        run = run_plant(plant, _evened_out(self._built, solution) | paths)
        protection = self._uncertainty.protection(plant, paths)
        protected, missing_nm3 = run.lost_nm3 == 0, 0.0
        for header, limits in zip(plant.holders, self._limits, strict=True):
            margins = limits.margins(run.levels[header.name], protection[header.name])
            missing = np.maximum(-margins.min(axis=0), 0)
            protected &= bool(missing.max() <= header.tolerance_nm3)
            missing_nm3 += float(missing.sum())
        by_furnace = dict(zip(self._furnaces, rates.tolist(), strict=True))
        cost = self._penalties.unprotected * missing_nm3
        return Outcome(run, by_furnace, protection, protected, cost)


def _add_protection(
    built: PlantProgram, protection: Mapping[str, Array], price: float, *, strict: bool
) -> None:
    """Each level keeps its distance from both limits, or unless `strict` pays for what is missing.

    Where protection does not fit in a holder, the middle is the safest place to be.
    """
    program = built.program
    for header in built.plant.holders:
        level, limits = built.levels[header.name], losing_limits(built.plant, header)
        fitting = np.minimum(protection[header.name], header.half_range)
        missing = program.variables(len(level), 0, 0 if strict else header.half_range, cost=price)
        program.require((level, 1), (missing, 1), low=limits.min + fitting)
        program.require((level, 1), (missing, -1), high=limits.max - fitting)


def _evened_out(built: PlantProgram, solution: Array) -> dict[Unit, Array]:
    """Units in just the same position get the same setpoints. Their sum is unchanged."""
    twins: dict[object, list[Unit]] = {}
    for unit, limits in built.limits.items():
        position = np.array(limits).tobytes(), unit.setpoint, unit.charges, *unit.feeds.items()
        twins.setdefault((position, *unit.yields.items()), []).append(unit)
    evened: dict[Unit, Array] = {}
    for units in twins.values():
        group = np.array([solution[built.setpoints[unit]] for unit in units])
        mean = np.clip(group.mean(axis=0), group.min(axis=0), group.max(axis=0))
        evened |= dict.fromkeys(units, mean)
    return evened
