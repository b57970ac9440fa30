"""Weeks for the outlook, on plants of any number of ASUs."""

from datetime import UTC, datetime

from oxyplan.optimise.week.problem import AsuState, WeekProblem
from oxyplan.plant.site import Site

MONDAY = datetime(2026, 3, 2, tzinfo=UTC).timestamp()


def flow_tag(name):
    return {"node": f"s={name}", "unit": "Nm3/h"}


def week_of(demand, costs, *, prices=None, states=None, liquid=None, holder_nm3=4, **economics):
    """`costs` has each ASU's economics. Its curve's ends are its range, and it ramps freely."""
    site = Site.model_validate(
        {
            "plant": {"time_zone": "UTC"},
            "holder": {
                "min_nm3": 0,
                "target_nm3": holder_nm3 / 2,
                "max_nm3": holder_nm3,
                "level": {"node": "s=level", "unit": "Nm3"},
            },
            "asus": [
                {
                    "name": name,
                    "min_nm3_h": asu["power"][0][0],
                    "max_nm3_h": asu["power"][-1][0],
                    "ramp_nm3_h_per_min": 80,
                    "flow": flow_tag(name),
                }
                for name, asu in costs.items()
            ],
            "liquid": liquid and {"level": {"node": "s=tank", "unit": "Nm3"}, **liquid},
            "economics": {
                "currency": "EUR",
                "power_prices": [{"start": "00:00", "per_kwh": 0.1}],
                "liquid_price": 0.3,
                "cast_delay_per_minute": 0,
                "asus": costs,
                **economics,
            },
        }
    )
    running = AsuState((1.0,) * len(demand))
    return WeekProblem(
        site=site,
        economics=site.economics,
        start=MONDAY,
        power_price=tuple(prices or [0.1] * len(demand)),
        furnaces_nm3_h={},
        fixed_nm3_h=tuple(demand),
        asus=dict.fromkeys(costs, running) | (states or {}),
        level_nm3=holder_nm3 / 2,
        tank_nm3=liquid and liquid["capacity_nm3"] / 2,
    )
