import pytest

from oxyplan.errors import InputError
from oxyplan.plant.site import Site
from oxyplan.plant.translation import site_plant
from oxyplan_adapters.backtest.simulated import simulator_site


def test_each_configured_unit_is_joined_to_its_headers_with_flows_per_hour():
    site = simulator_site(economics=True)
    units = {unit.name: unit for unit in site_plant(site).units}
    assert units.keys() == {"ASU1", "ASU2", "liquefier", "vaporiser", *site.consumers}
    assert (units["ASU1"].low, units["ASU1"].high, units["ASU1"].ramp) == (60_000, 80_000, 4_800)
    assert units["liquefier"].feeds == {"holder": -1, "liquid tank": 1}
    assert units["vaporiser"].feeds == {"liquid tank": -1, "holder": 1}
    assert all(units[name].feeds == {"holder": -1} for name in site.consumers)


def test_a_furnace_keeps_its_step_however_short_the_period():
    document = simulator_site().model_dump()
    document["plant"] |= {"period_seconds": 1, "horizon_periods": 60}
    document["furnaces"][0]["rate_step"] = 0.05
    furnace = site_plant(Site.model_validate(document)).of_kind("furnace")[0]
    assert furnace.ramp / 3600 == pytest.approx(0.05)


def test_a_figure_that_is_too_large_to_plan_with_is_named():
    document = simulator_site().model_dump()
    document["holder"]["max_nm3"] = 2e9
    with pytest.raises(InputError, match=r"too large to plan.*max"):
        site_plant(Site.model_validate(document))
