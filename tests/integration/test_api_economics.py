"""Planned stops, the week's outlook and savings, over HTTP."""

import csv
import io
import tomllib
from contextlib import AsyncExitStack

import httpx
import pytest

from oxyplan_adapters.config.settings import Config
from oxyplan_adapters.simulator.site import economics_table, simulated_site
from oxyplan_adapters.web.server import web_server
from tests.integration.test_api import Api
from tests.support.installation import SAMPLE_WITH_ECONOMICS
from tests.support.rig import PERIOD

STOP = {"unit": "BF1", "start": "2026-03-04T06:00Z", "end": "2026-03-05T06:00Z", "reason": "work"}


@pytest.fixture
def api(make_rig):
    rig = make_rig(web={"port": 0}, economics=economics_table() | {"currency": "=EUR"})
    stack = AsyncExitStack()
    url = rig.wait_for(stack.enter_async_context(web_server(rig.assembly)))
    client = httpx.AsyncClient(base_url=url, trust_env=False, timeout=60)
    stack.push_async_callback(client.aclose)
    yield Api(rig, client)
    rig.wait_for(stack.aclose())


def test_a_stop_is_declared_seen_in_the_week_and_withdrawn(api):
    for wrong in ({"share": 1}, {"unit": "BF9"}, {"start": "2026-03-04T06:00"}, {"reason": " "}):
        assert api("POST", "planned-stops", json=STOP | wrong).status_code == 422
    stop = api("POST", "planned-stops", json=STOP).json()
    assert api("POST", "planned-stops", json=STOP).status_code == 409
    assert api("GET", "planned-stops", "viewer").json()["stops"] == [stop]
    week = api("GET", "week-outlook", "viewer").json()
    assert week["demand_nm3_h"][54] == pytest.approx(week["demand_nm3_h"][30] - 22_400, abs=1)
    assert week["advice"][0].startswith("Keep the ASUs running")
    assert [api("DELETE", "planned-stops/1").status_code for _ in range(2)] == [204, 404]
    last = api("GET", "week-outlook?refresh=false", "viewer").json()
    assert (week["stale"], last["stale"], last["advice"][1:]) == (False, True, week["advice"])


def test_an_expected_return_is_given_shown_and_withdrawn(api):
    path, back = "asus/ASU2/expected-return", {"time": "2026-03-02T09:00Z"}
    assert api("PUT", path, json=back).status_code == 409
    api.rig.plant.trip("ASU2")
    api.rig.step(60)
    assert api("PUT", path, "viewer", json=back).status_code == 403
    assert api("PUT", path, json={"time": "2026-03-02T09:00"}).status_code == 422
    assert api("PUT", path, json=back).status_code == 204
    [outage] = api("GET", "status", "viewer").json()["outages"]
    assert (outage["name"], outage["due_back"][:16]) == ("ASU2", "2026-03-02T09:00")
    assert [api("DELETE", path).status_code for _ in range(2)] == [204, 404]


def test_savings_add_up_by_any_span_and_text_stays_text_in_the_csv(api):
    api.rig.run(2 * PERIOD, PERIOD)
    rows = {by: api("GET", f"savings?by={by}").json()["rows"] for by in ("shift", "day", "month")}
    assert [(each["start"][:13], each["end"][:13]) for (each,) in rows.values()] == [
        ("2026-03-02T06", "2026-03-02T14"),
        ("2026-03-02T00", "2026-03-03T00"),
        ("2026-03-01T00", "2026-04-01T00"),
    ]
    # Nothing is approved, so both ASUs stay at 72,500 Nm³/h: 37,750 and 40,700 kW.
    assert rows["month"][0]["actual"]["power_kwh"] == pytest.approx(78_450 / 2, rel=0.002)
    (row,) = csv.DictReader(io.StringIO(api("GET", "savings.csv?by=shift").text))
    assert (row["currency"], float(row["estimated_saving"])) == (
        "'=EUR",
        pytest.approx(rows["shift"][0]["saved"], abs=0.01),
    )
    assert api("GET", "savings?start=2020-01-01T00:00Z").status_code == 422
    plan = api("GET", "plans/1").json()
    assert plan["power_price"][3:5] == pytest.approx([0.06, 0.11])
    assert plan["explanation"][1].startswith("The plan costs about")


def test_the_sample_s_tables_fit_the_simulated_plant():
    plain = Config.model_validate(tomllib.loads(SAMPLE_WITH_ECONOMICS))
    simulated = Config.model_validate(simulated_site("opc.tcp://127.0.0.1:4840", economics=True))
    assert plain.liquid.level == simulated.liquid.level
    assert plain.economics.power_prices == simulated.economics.power_prices
