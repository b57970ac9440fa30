"""Weeks for the outlook, on plants of any number of ASUs."""

from dataclasses import replace
from datetime import UTC, datetime

from oxyplan.optimise.week.problem import AsuState, DeclaredStop, WeekProblem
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
        now=MONDAY,
        power_price=tuple(prices or [0.1] * len(demand)),
        furnaces_nm3_h={},
        shop_nm3_h=tuple(demand),
        users_nm3_h={},
        asus=dict.fromkeys(costs, running) | (states or {}),
        levels_nm3={},
        tank_nm3=liquid and liquid["capacity_nm3"] / 2,
    )


def declaring(week, unit, first, after):
    """With a stop over those hours. A user's demand is left for the caller to cut."""
    stops = (*week.stops, DeclaredStop(unit, week.time(first), week.time(after)))
    asus = dict(week.asus)
    if state := asus.get(unit):
        shares = (0.0 if first <= n < after else s for n, s in enumerate(state.availability))
        asus[unit] = replace(state, availability=tuple(shares))
    return replace(week, asus=asus, stops=stops)
