import pytest

from oxyplan.shop import supply
from tests.support.rig import HOUR, PERIOD


def test_heats_are_retimed_for_what_a_furnace_draws_now_and_not_for_its_forecast(rig, monkeypatch):
    planned = rig.state.plans.proposal(rig.approve().id).case.furnaces[0].demand[-1]
    demands, supply_of = {}, supply.supply_of

    def noting(case, *arguments, **options):
        demands[rig.clock.now()] = case.furnaces[0].demand[0]
        return supply_of(case, *arguments, **options)

    monkeypatch.setattr(supply, "supply_of", noting)
    rig.plant.reduce("BF1", 0.5)
    rig.run(2 * HOUR + PERIOD, PERIOD)
    assert demands[max(demands)] == pytest.approx(planned / 2, rel=0.15)
