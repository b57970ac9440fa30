import csv
import json
from copy import deepcopy
from datetime import datetime

import numpy as np
import pytest
import tomli_w

from oxyplan.evaluate.results import Outcome
from oxyplan_adapters.backtest.backtest import run_backtest
from oxyplan_adapters.backtest.document import as_document
from oxyplan_adapters.backtest.reading import FileOptions, read_recording
from oxyplan_adapters.backtest.recorded import recorded_trial
from oxyplan_adapters.backtest.recording import Recording
from oxyplan_adapters.backtest.verdict import verdict
from oxyplan_adapters.config.load import load_config
from tests.support.needs import oxyplan_here, shared
from tests.support.operated import (
    DOCUMENT,
    HIGH,
    LEAK,
    LOW,
    START,
    small_site,
    steady_flows,
    two_level_tables,
    with_meters,
    write_flows,
)

# Three hours are run on, from 12:00. A2 is out from 12:40 to 14:10.
FIRST, LAST, OUT = 360, 540, range(400, 490)
SPAN = ("--from", "2026-03-02 12:00", "--to", "2026-03-02 15:00")
BIGGER = "bigger:holder.min_nm3=1000,asus.A1.ramp_nm3_h_per_min=400"


@pytest.fixture(scope="module")
def columns():
    flows = steady_flows(9.5)
    flows["A2"][OUT] = 0
    return with_meters(flows, 20_000)


@pytest.fixture(scope="module")
def folder(columns, tmp_path_factory):
    folder = tmp_path_factory.mktemp("operated")
    write_flows(folder / "flows.csv", columns)
    (folder / "oxyplan.toml").write_text(tomli_w.dumps(DOCUMENT), encoding="utf-8")
    hours = "".join(f"2026-03-02 {hour}:00,{price_at(hour)}\n" for hour in range(10, 24))
    (folder / "prices.csv").write_text(f"time,price [EUR/kWh]\n{hours}", encoding="utf-8")
    return folder


def price_at(hour):
    return 0.14 if hour == 13 else 0.08


def backtest(*arguments):
    done = oxyplan_here("backtest", *arguments, *SPAN, "--json")
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def answer(folder):
    return backtest(folder, "--variant", BIGGER, "--plot", folder / "report.html")


def minute_of(write):
    return (datetime.fromisoformat(write["time"]).timestamp() - START) / 60


def test_the_cost_follows_from_the_setpoints_the_outage_the_leak_and_the_prices(answer, columns):
    loops, level, cost = {"A1": 35_000 + LEAK, "A2": 25_000, "BF": 1}, 20_000, 0
    for minute in range(FIRST, LAST):
        loops |= {w["loop"]: w["value"] for w in answer["setpoints"] if minute_of(w) == minute}
        if minute == OUT.stop:
            loops["A2"] = 20_000
        made = (loops["A1"] + loops["A2"] * (minute not in OUT)) / 60
        level += made - (20_000 * loops["BF"] + 40_000 + LEAK) / 60
        cost += 0.5 * made * price_at(6 + minute // 60) + 0.3 * max(LOW - level, 0)
        cost += 0.15 * max(1 - loops["BF"], 0) * 20_000 / 60
        level = min(max(level, LOW), HIGH)
    assert answer["made_up"] > 0
    assert answer["cost"] == pytest.approx(cost + 0.5 * 0.08 * (20_000 - level))
    assert answer["unmetered"] == pytest.approx(3 * LEAK)
    assert "A2" in {w["loop"] for w in answer["setpoints"] if minute_of(w) > OUT.stop}


def test_no_rival_escapes_the_outage_and_the_plant_is_what_its_meters_say(answer, columns):
    rivals = answer["rivals"]
    assert rivals["as_operated"]["made_up"] == pytest.approx(columns["vaporiser"].sum() / 60)
    assert all(each["made"] <= 3 * 42_000 + 1.5 * 30_000 for each in rivals.values())
    assert rivals["foresight"]["cost"] < min(answer["cost"], rivals["plain_resolve"]["cost"])
    headline = answer["savings"]["headline"]
    assert headline["against"] == "as_operated"
    assert headline["saved"] == pytest.approx(rivals["as_operated"]["cost"] - answer["cost"])
    assert sum(headline["by_cause"].values()) == pytest.approx(headline["saved"])
    (event,) = answer["events"]
    assert (event["to"], event["kind"]) == ("2026-03-02T14:10:00+00:00", "made_up")
    assert (event["cause"], event["unit"], event["nm3"]) == ("asu_out", "A2", pytest.approx(23_500))


def test_the_report_opens_with_the_saving_and_ends_with_the_appendix(answer, folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    saved = f"{answer['savings']['headline']['saved']:,.0f} EUR less than the plant as operated"
    parts = saved, "<h2>Where the saving", "<h2>Why oxygen", ">bigger<", ">Appendix<", ">objective<"
    places = [page.index(part) for part in parts]
    assert places == sorted(places)


def test_a_variant_gives_what_a_run_of_its_own_gives(answer, folder, tmp_path):
    document = deepcopy(DOCUMENT)
    document["holder"]["min_nm3"], document["asus"][0]["ramp_nm3_h_per_min"] = 1000, 400
    (tmp_path / "bigger.toml").write_text(tomli_w.dumps(document), encoding="utf-8")
    own, variant = backtest(folder, "-c", tmp_path / "bigger.toml"), answer["variants"]["bigger"]
    assert variant == pytest.approx({key: own[key] for key in variant})
    assert variant["cost"] < answer["cost"]


def test_a_declared_stop_is_prepared_for(answer, folder, tmp_path):
    stops = tmp_path / "stops.csv"
    stops.write_text("unit,start,end\nA2,2026-03-02 12:40,2026-03-02 14:10\n", encoding="utf-8")
    warned = backtest(folder, "--stops", stops)
    assert warned["made_up"] < answer["made_up"] - 500
    own, unwarned = (each["rivals"]["plain_resolve"] for each in (warned, answer))
    assert own["made_up"] < unwarned["made_up"] - 500
    assert warned["rivals"]["as_operated"] == answer["rivals"]["as_operated"]


def run_on(columns, site, hours):
    meters = dict(columns)
    demand = {name: meters.pop(name) for name in site.consumers}
    if "holder" in meters:
        meters["holder.level"] = meters.pop("holder")
    recording, start = Recording(START, demand, None, meters), START + 60 * FIRST
    return run_backtest(recorded_trial(site, recording, start, start + 3600 * hours))


def test_a_saving_that_comes_from_wrongly_configured_limits_is_not_stated():
    flows = steady_flows(8)
    flows["A1"][FIRST:] = 28_000
    site = small_site(holder={"min_nm3": 0, "target_nm3": 24_000, "max_nm3": HIGH})
    result = run_on(with_meters(flows, LOW), site, 1)
    assert result.baseline == "level_controller"
    assert "check the holder's configured limits" in verdict(result)[1]


def test_two_pressure_levels_are_stepped_and_costed():
    demand = {name: flows for name, flows in steady_flows(8).items() if name[0] != "A"}
    answer = as_document(run_on(demand, small_site(**two_level_tables()), 1))
    for each in (answer, *answer["rivals"].values()):
        assert each["vented"] == sum(header["vented"] for header in each["headers"].values())
        assert each["cost"] > 0.05 * each["made"] + 0.1 * 0.15 * 4000 - 0.05 * 18_000
    assert answer["headers"]["LP"]["vented"] < 1000
    assert "internal_error" not in answer["alarms_by_code"]


def test_an_asu_run_by_hand_follows_its_orders_after_the_notice():
    asus = deepcopy(DOCUMENT["asus"])
    asus[0]["by_hand"] = {"step_nm3_h": 1000, "notice_minutes": 15, "hold_minutes": 60}
    flows = steady_flows(9)
    flows["A1"][:], flows["DC1"][:], flows["DC2"][:] = 28_000, 22_000, 22_000
    answer = as_document(run_on(flows, small_site(asus=asus), 2))
    first, moves = answer["orders"][0], [w for w in answer["setpoints"] if w["loop"] == "A1"]
    assert (first["unit"], first["value"] % 1000) == ("A1", 0)
    assert minute_of(moves[0]) == minute_of(first) + 15
    ramp = np.minimum(28_000 + 1800 * np.arange(1, 5), first["value"])
    assert [move["value"] for move in moves[:4]] == pytest.approx(ramp)
    assert any("A1: run by hand" in note for note in answer["notes"])


def test_operated_1_costs_what_its_true_accounts_say():
    folder = shared("recordings/operated-1")
    config = load_config(folder / "oxyplan.toml")
    recording = read_recording(config, folder / "flows.csv", None, FileOptions()).recording
    operated = recorded_trial(config, recording, START + 14 * 86_400).operated
    outcome = Outcome.of(operated.conditions, operated.run)
    with (folder.parent / "costs.csv").open() as file:
        true = next(row for row in csv.DictReader(file) if row["recording"] == "operated-1")
    figures = outcome.account.cost, outcome.score.vented_nm3, outcome.score.made_up_nm3
    assert figures == pytest.approx([float(true[k]) for k in ("cost", "vented", "made_up")], 1e-3)
    assert operated.conditions.unmetered_nm3 == pytest.approx(168 * 1200, rel=1e-3)
