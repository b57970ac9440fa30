"""On any network, the plant does what the program expects of it."""

import numpy as np
import pytest
from pydantic import ValidationError

from oxyplan.optimise.links import solve_with_links
from oxyplan.optimise.solvers import open_solver
from oxyplan.optimise.trim.model import TrimModel
from oxyplan.plant.stepping import run_plant
from oxyplan.plant.translation import plant_of
from tests.support.two_levels import compressor, two_levels

PERIODS = 6


def random_network(random):
    """Three headers in any order of pressure, with or without storage, joined in any way."""
    rising = random.permutation(["H1", "H2", "holder"]).tolist()
    headers = [
        {"name": name, "other": random.uniform(0, 50, PERIODS).tolist()} for name in ("H1", "H2")
    ]
    for header in headers:
        if random.random() < 0.5:
            level = float(random.choice([10, 40, 90]))
            header["gasholder"] = {"min": 10, "max": 90, "target": 50, "level": level}
    compressors, valves = [], []
    for low, high in (rising[:2], rising[1:], rising[::2]):
        for n in range(random.integers(3)):
            ends = {"source": low, "destination": high}
            compressors.append(compressor(f"{low}-{high} {n}", max=random.uniform(20, 60), **ends))
        if random.random() < 0.6:
            ends = {"source": high, "destination": low}
            valves.append({"name": f"{high}-{low}", "max": random.uniform(20, 60)} | ends)
    asu = {"min": 20, "max": 120, "ramp": 40, "load": 60}
    asus = [asu | {"name": f"A{n}", "header": str(random.choice(rising))} for n in range(3)]
    parts = {"headers": headers, "compressors": compressors, "letdowns": valves, "asus": asus}
    try:
        return two_levels([], random.uniform(0, 100, PERIODS).tolist(), furnaces=[], **parts)
    except ValidationError:
        return random_network(random)


@pytest.mark.parametrize("seed", range(40))
def test_no_user_goes_shorter_and_no_more_liquid_is_used_than_the_program_says(seed):
    plant = plant_of(random_network(np.random.default_rng(seed)))
    built = TrimModel.of(plant, 0, errors={}, risk=0.1).program(plant)
    with open_solver("highs", 60) as solver:
        solution = solve_with_links(built, solver)
    runs = built.trajectory(solution), run_plant(plant, built.setpoints_in(solution))
    expected, stepped = (sum(run.makeup(h.name).sum() for h in plant.headers) for run in runs)
    assert stepped <= expected + 1e-3
