"""The constraint families that the operating model and trim share, each beside its inputs."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike

from oxyplan.distribution.program import Array, given
from oxyplan.distribution.reach import Corridor
from oxyplan.plant.case import Case, Gasholder

Inputs = dict[str, ArrayLike]

# Shares of the weight on the level's deviation. The price of a move stops chatter, and is not round
# so that it cannot tie with round weights. The price of uneven sharing merely settles ties.
MOVE_SHARE = 0.47
SHARING_SHARE = 0.001
# A Nm³ of missing protection for one period, as a share of the weight on a Nm³ really lost.
SHORTFALL_SHARE = 0.25
# The next shift starts with this many periods at the final load.
HANDOVER_PERIODS = 2


def new_model(asus: int, furnaces: int, periods: int) -> Any:
    m = pyo.ConcreteModel()
    m.asus = pyo.Set(initialize=range(asus))
    m.furnaces = pyo.Set(initialize=range(furnaces))
    m.periods = pyo.Set(initialize=range(periods))
    return m


def add_setpoints(m: Any, name: str, units: Any) -> Any:
    """Setpoints that keep to their corridors, move little, and share the work evenly."""
    b = pyo.Block(concrete=True)
    m.add_component(name, b)
    index = units, m.periods
    b.setpoint = pyo.Var(*index)
    b.low, b.high = given(*index), given(*index)
    b.floor = pyo.Constraint(*index, rule=lambda _, u, t: b.setpoint[u, t] >= b.low[u, t])
    b.ceiling = pyo.Constraint(*index, rule=lambda _, u, t: b.setpoint[u, t] <= b.high[u, t])
    b.cost = pyo.Expression(expr=_add_ramp(b, *index) + _add_sharing(b, *index))
    return b


def _add_ramp(b: Any, units: Any, periods: Any) -> Any:
    index = units, periods
    b.live, b.step, b.move_price = given(units), given(*index), given(*index)
    b.up, b.down = pyo.Var(*index, bounds=(0, None)), pyo.Var(*index, bounds=(0, None))

    def move(_: Any, u: int, t: int) -> Any:
        before = b.setpoint[u, t - 1] if t else b.live[u]
        return b.setpoint[u, t] == before + b.up[u, t] - b.down[u, t]

    b.move = pyo.Constraint(*index, rule=move)
    b.ramp_up = pyo.Constraint(*index, rule=lambda _, u, t: b.up[u, t] <= b.step[u, t])
    b.ramp_down = pyo.Constraint(*index, rule=lambda _, u, t: b.down[u, t] <= b.step[u, t])
    return sum(b.move_price[i] * (b.up[i] + b.down[i]) for i in b.up)


def _add_sharing(b: Any, units: Any, periods: Any) -> Any:
    """A small price on the unit that stands highest in its range."""
    b.scale, b.offset, b.sharing_price = given(units, periods), given(units, periods), given()
    b.busiest = pyo.Var(periods, bounds=(0, None))
    b.sharing = pyo.Constraint(
        units,
        periods,
        rule=lambda _, u, t: b.busiest[t] >= b.scale[u, t] * b.setpoint[u, t] - b.offset[u, t],
    )
    return b.sharing_price * sum(b.busiest.values())


def setpoint_inputs(
    name: str,
    corridors: Sequence[Corridor],
    live: Sequence[float | None],
    periods: int,
    unit_price: Array,
) -> Inputs:
    """`unit_price` is, for each unit, the weight on the oxygen that one unit of setpoint moves."""
    low, high, step = np.array(corridors).reshape(-1, 3, periods).transpose(1, 0, 2)
    move_price = np.outer(MOVE_SHARE * unit_price, np.ones(periods))
    move_price[[value is None for value in live], 0] = 0
    is_free = high > low
    bottom = np.where(is_free, low, np.inf).min(axis=1, keepdims=True)
    span = np.where(is_free, high - bottom, 0).max(axis=1, keepdims=True)
    widest = span.max(initial=0)
    scale = is_free * widest / np.maximum(span, max(1e-3 * widest, 1e-9))
    inputs: Inputs = {
        "low": low,
        "high": high,
        "step": step,
        "live": [value or 0.0 for value in live],
        "move_price": move_price,
        "scale": scale,
        "offset": scale * np.where(is_free, bottom, 0),
        "sharing_price": SHARING_SHARE * unit_price.max(initial=0),
    }
    return {f"{name}.{key}": value for key, value in inputs.items()}


def add_balance(m: Any, surplus: Callable[[int], Any]) -> None:
    m.start_level = given()
    m.level = pyo.Var(m.periods)
    m.vent, m.makeup = pyo.Var(m.periods, bounds=(0, None)), pyo.Var(m.periods, bounds=(0, None))

    def balance(_: Any, t: int) -> Any:
        before = m.level[t - 1] if t else m.start_level
        return m.level[t] == before + surplus(t) - m.vent[t] + m.makeup[t]

    m.balance = pyo.Constraint(m.periods, rule=balance)


def add_holder_limits(m: Any) -> Any:
    """The level stays in the holder, at the price of lost oxygen."""
    m.min_level, m.max_level, m.loss_price = given(), given(), given(m.periods)
    m.empty = pyo.Constraint(m.periods, rule=lambda _, t: m.level[t] >= m.min_level)
    m.full = pyo.Constraint(m.periods, rule=lambda _, t: m.level[t] <= m.max_level)
    return sum(m.loss_price[t] * (m.vent[t] + m.makeup[t]) for t in m.periods)


def add_protection(m: Any) -> Any:
    """The level keeps its distance from both limits, or pays for the shortfall."""
    m.safe_low, m.safe_high = given(m.periods), given(m.periods)
    m.shortfall_price, m.shortfall_cap = given(), given()
    m.shortfall = pyo.Var(m.periods, bounds=(0, None))
    m.guard_low = pyo.Constraint(
        m.periods, rule=lambda _, t: m.level[t] + m.shortfall[t] >= m.safe_low[t]
    )
    m.guard_high = pyo.Constraint(
        m.periods, rule=lambda _, t: m.level[t] - m.shortfall[t] <= m.safe_high[t]
    )
    m.capped = pyo.Constraint(m.periods, rule=lambda _, t: m.shortfall[t] <= m.shortfall_cap)
    return m.shortfall_price * sum(m.shortfall.values())


def protection_inputs(holder: Gasholder, protection: Array) -> Inputs:
    """Where protection does not fit in the holder, the middle is the safest place to be."""
    fitting = np.minimum(protection, holder.half_range)
    return {"safe_low": holder.min + fitting, "safe_high": holder.max - fitting}


def add_handover(m: Any, surplus_after: Any) -> Any:
    """The final level and load should take the next shift towards the target."""
    m.handover_price = given()
    m.handover_miss = pyo.Var(bounds=(0, None))
    miss = m.level[m.periods.last()] + HANDOVER_PERIODS * surplus_after - m.target
    m.handover_high = pyo.Constraint(expr=m.handover_miss >= miss)
    m.handover_low = pyo.Constraint(expr=m.handover_miss >= -miss)
    return m.handover_price * m.handover_miss


def demand_after(demand: Array) -> Array:
    """The best guess at demand just past the horizon: the mean of its last quarter."""
    return np.asarray(demand[..., -max(1, demand.shape[-1] // 4) :].mean(axis=-1))


def level_weight(case: Case) -> float:
    """The weight that the small prices are shares of. It is never zero, so ties are settled."""
    return case.weights.deviation or 1e-3 * (case.weights.production or 1)


def shortfall_price(case: Case) -> float:
    return max(SHORTFALL_SHARE * case.weights.imbalance, level_weight(case))


def holder_inputs(case: Case, start_nm3: float, gain: Array) -> Inputs:
    """A loss costs more than it could ever gain, and less the later it comes.

    So no oxygen is lost until a limit forces it, just as in the real holder.
    """
    holder, periods = case.gasholder, len(gain)
    handover_price = level_weight(case)
    per_period = 2 * level_weight(case) + shortfall_price(case)
    base = case.weights.imbalance + np.abs(gain).max() + handover_price * (1 + HANDOVER_PERIODS)
    return {
        "start_level": start_nm3,
        "min_level": holder.min,
        "max_level": holder.max,
        "target": holder.target,
        "loss_price": base + per_period * (2 * periods - np.arange(periods)),
        "shortfall_price": shortfall_price(case),
        "shortfall_cap": holder.half_range,
        "handover_price": handover_price,
    }


def even_out(setpoints: Array, corridors: Sequence[Corridor], live: Sequence[object]) -> Array:
    """Units in just the same position get the same setpoints. Their sum is unchanged."""
    twins: dict[tuple[bytes, object], list[int]] = {}
    for unit, (limits, start) in enumerate(zip(corridors, live, strict=True)):
        twins.setdefault((np.array(limits).tobytes(), start), []).append(unit)
    evened = setpoints.copy()
    for units in twins.values():
        group = setpoints[units]
        evened[units] = np.clip(group.mean(axis=0), group.min(axis=0), group.max(axis=0))
    return evened
