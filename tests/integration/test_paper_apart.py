import subprocess
import sys

RUN = """
import sys
from oxyplan_adapters import wiring
from oxyplan_adapters.backtest.service_run import run_service
from oxyplan_adapters.backtest.simulated import simulated_trial

served = run_service(simulated_trial(0.04, follows=True, history_days=0.02), lambda: None)
assert served.plans and served.run.writes
print(*sys.modules)
"""


def test_a_plant_that_is_planned_and_trimmed_in_the_usual_way_never_loads_the_paper():
    run = subprocess.run([sys.executable, "-c", RUN], capture_output=True, text=True, check=True)
    loaded = run.stdout.split()
    assert "oxyplan.optimise.builder" in loaded
    assert [name for name in loaded if name.startswith(("oxyplan.paper", "pyomo", "ortools"))] == []
