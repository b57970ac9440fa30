"""Generated plants and shifts."""

from pathlib import Path

import numpy as np

from oxyplan.evaluate.replay import Actual
from oxyplan.plant.case import Asu, Case, Furnace, Gasholder, Scenario

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
_MINUTES = 15


def generated_case(
    seed: int, periods: int = 32, asus: int = 2, furnaces: int = 2, scenarios: int = 2
) -> Case:
    """Unequal ASUs, furnaces whose demand wanders, and a shop that takes about 60 % of supply."""
    random = np.random.default_rng(seed)
    sizes = random.uniform(14_000, 26_000, asus)
    supply = 0.9 * sizes.sum()
    holder = supply * random.uniform(1.3, 2.0) * max(1.0, periods / 32) ** 0.5

    def wandering(mean: float, size: float) -> tuple[float, ...]:
        waves = np.sin(np.arange(periods) / random.uniform(2, 6) + random.uniform(0, 6))
        return tuple(mean * (1 + size * (waves + random.uniform(-1, 1, periods))))

    return Case(
        asus=tuple(
            Asu(name=f"ASU{n}", min=0.72 * size, max=size, ramp=0.017 * size, load=0.9 * size)
            for n, size in enumerate(sizes, start=1)
        ),
        gasholder=Gasholder(
            min=0.1 * holder,
            max=holder,
            target=0.55 * holder,
            level=holder * random.uniform(0.35, 0.75),
        ),
        furnaces=tuple(
            Furnace(
                name=f"BF{n + 1}",
                min_rate=0.8,
                max_rate=1.2,
                rate=1.0,
                demand=wandering(supply * random.uniform(0.25, 0.35) / furnaces, 0.02),
            )
            for n in range(furnaces)
        ),
        other=(0.05 * supply,) * periods,
        scenarios=tuple(
            Scenario(name=f"S{n + 1}", demand=wandering(supply * random.uniform(0.58, 0.68), 0.08))
            for n in range(scenarios)
        ),
    )


def generated_shift(case: Case, seed: int) -> Actual:
    """Furnaces drift and may step; the shop is biased, runs early or late, and may stop a while."""
    random = np.random.default_rng([seed, 1])
    periods = case.periods

    def continuous(forecast: tuple[float, ...]) -> tuple[float, ...]:
        error = random.normal(0, 0.02) + random.normal(0, 0.004, periods).cumsum()
        if random.random() < 0.2:
            error[random.integers(periods) :] += random.normal(0, 0.1)
        return tuple(
            np.array(forecast) * np.maximum(1 + error + random.normal(0, 0.01, periods), 0)
        )

    ends = _MINUTES * np.arange(periods + 1.0)
    late_minutes = np.convolve(random.normal(0, 1, periods + 3), [0.6, 0.3, 0.2], "valid")
    clock = np.maximum.accumulate(ends - random.uniform(0.3, 3) * late_minutes)
    factor = 1 + random.normal(0, 0.035) + random.normal(0, random.uniform(0.01, 0.06), periods)
    if random.random() < 0.4:
        start = random.integers(periods)
        factor[start : start + random.integers(2, 6)] *= 0.8

    def batch(forecast: tuple[float, ...]) -> tuple[float, ...]:
        drawn = np.interp(clock, ends, np.append(0, np.cumsum(forecast)))
        return tuple(np.diff(drawn) * factor)

    return Actual(
        furnaces={furnace.name: continuous(furnace.demand) for furnace in case.furnaces},
        other=continuous(case.other),
        scenarios={scenario.name: batch(scenario.demand) for scenario in case.scenarios},
    )
