import json
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from oxyplan.errors import InputError
from oxyplan_adapters.backtest.backtest import run_backtest
from oxyplan_adapters.backtest.document import as_document
from oxyplan_adapters.backtest.inputs import Files, study_of
from oxyplan_adapters.backtest.reading import FileOptions, read_recording
from oxyplan_adapters.backtest.recorded import recorded_trial
from oxyplan_adapters.backtest.recording import bridged
from oxyplan_adapters.backtest.service_run import run_service
from oxyplan_adapters.backtest.simulated import START, simulated_trial, simulator_site
from oxyplan_adapters.backtest.tables import comparison, saving_by_cause
from oxyplan_adapters.backtest.verdict import verdict
from oxyplan_adapters.backtest.writing import write_recording
from oxyplan_adapters.cli.commands.backtest import backtest
from oxyplan_adapters.cli.commands.export import export
from oxyplan_adapters.config.load import load_config
from oxyplan_adapters.config.settings import Config
from tests.support.needs import oxyplan
from tests.support.recordings import generated_recording, save
from tests.support.rig import HOUR, MORNING, Rig

# Three hours, with a change of shift in them.
FROM, TO = START + 30.5 * HOUR, START + 33.5 * HOUR
SPAN = ("--from", "2026-03-03 12:30", "--to", "2026-03-03 15:30")


@pytest.fixture(scope="module")
def recording():
    """The furnaces' flows collapse for a while, which no controller can ramp for."""
    made = generated_recording(days=1.5, real_slips=False)
    for name in ("BF1", "BF2"):
        made.flows[name][made.minute_of(FROM + HOUR / 2) : made.minute_of(FROM + 2 * HOUR)] //= 4
    return made


@pytest.fixture(scope="module")
def folder(recording, tmp_path_factory):
    return save(recording, tmp_path_factory.mktemp("recording"))


@pytest.fixture(scope="module")
def config(folder):
    return load_config(folder / "oxyplan.toml")


@pytest.fixture(scope="module")
def answer(folder):
    files = "flows.csv", "--heats", "heats.csv", "--plot", "report.html"
    done = oxyplan("backtest", *files, *SPAN, "--json", cwd=folder)
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout)


def writes_of(answer):
    return [
        (datetime.fromisoformat(write["time"]).timestamp(), write["loop"], write["value"])
        for write in answer["setpoints"]
    ]


def test_the_figures_follow_from_the_setpoints_and_the_flows_alone(answer, recording):
    first, flows = recording.minute_of(FROM), recording.flows
    day_before = sum(values[first - 1440 : first].mean() for values in flows.values())
    loops = {"ASU1": day_before / 2, "ASU2": day_before / 2, "BF1": 1, "BF2": 1}
    level, vented, made_up, objective = 30_000, 0, 0, 0
    for minute in range(180):
        loops |= {loop: v for time, loop, v in writes_of(answer) if time == FROM + 60 * minute}
        made = (loops["ASU1"] + loops["ASU2"]) / 60
        level += made - sum(v[first + minute] * loops.get(n, 1) for n, v in flows.items()) / 60
        vented, made_up = vented + max(level - 54_000, 0), made_up + max(6_000 - level, 0)
        level = min(max(level, 6_000), 54_000)
        objective += made - 2 * abs(level - 30_000) * (minute % 15 == 14)
    assert vented > 0
    assert (answer["vented"], answer["made_up"]) == pytest.approx((vented, made_up))
    assert answer["lost"] == pytest.approx(vented + made_up)
    assert answer["objective"] == pytest.approx((objective - 20 * (vented + made_up)) * 8 / 3)
    assert {loop for _, loop, _ in writes_of(answer)} == set(loops)


def test_the_counts_and_the_rivals_are_reported(answer, recording):
    rivals = answer["rivals"]
    assert set(rivals) == {"level_controller", "plain_resolve", "foresight"}
    assert rivals["foresight"]["objective"] > rivals["level_controller"]["objective"]
    assert rivals["foresight"]["objective"] > answer["objective"]
    assert answer["plans"] >= 2
    assert answer["warnings"]["touches"] >= 1
    assert "internal_error" not in answer["alarms_by_code"]
    ended = {r.heat for r in recording.log if r.stage == "DC" and FROM < (r.actual_end or 0) <= TO}
    assert answer["heats_cast"] == len(ended) > 8


def test_it_leaves_nothing_behind_but_a_report_that_needs_no_network(answer, folder):
    left = {path.name for path in folder.iterdir()}
    assert left == {"flows.csv", "heats.csv", "oxyplan.toml", "report.html"}
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert f"would have lost {answer['lost']:,.0f} Nm³" in page
    assert "<script src" not in page


def test_a_different_future_changes_no_earlier_setpoint(answer, recording, config):
    """Since one run is the command's, it also shows that another process gives the same."""
    fork = FROM + 1.75 * HOUR
    flows = {name: values.copy() for name, values in recording.flows.items()}
    for values in flows.values():
        values[recording.minute_of(fork) :] *= 1.3
    log = [
        row if row.issued <= fork else row._replace(start=row.start + 1200, oxygen_nm3=5000)
        for row in recording.log
    ]
    trial = recorded_trial(config, replace(recording, flows=flows, log=log), FROM, TO)
    changed, original = run_service(trial, lambda: None).run.writes, writes_of(answer)
    before = [write for write in original if write[0] <= fork]
    assert len(before) > 10
    assert [write for write in changed if write[0] <= fork] == before
    assert changed != original


def test_with_prices_the_report_speaks_in_money_and_without_them_it_does_not(
    answer, folder, recording, config
):
    assert "savings" not in answer
    assert "Where the saving comes from" not in (folder / "report.html").read_text(encoding="utf-8")
    priced = simulator_site(economics=True)
    site = config.model_copy(update={"economics": priced.economics, "liquid": priced.liquid})
    result = run_backtest(recorded_trial(site, recording, FROM, FROM + 1.5 * HOUR))
    savings = as_document(result)["savings"]
    assert savings["actual"]["liquid_made_nm3"] > 0
    assert f"{abs(savings['saved']):,.0f} EUR" in verdict(result)[0]
    *parts, total = (int(row[2].replace(",", "")) for row in saving_by_cause(result).rows)
    assert total == round(savings["actual"]["cost"]) == pytest.approx(sum(parts), abs=3)
    assert savings["level_controller"]["cost"] == result.outcomes["level_controller"].account.cost


def test_the_rivals_meet_the_simulated_shop_that_oxyplan_meets():
    trial = simulated_trial(1 / 12, seed=3, real_slips=True, history_days=0.25)
    result = run_backtest(trial)
    drawn = {
        name: outcome.score.made_nm3 - outcome.run_result.level_nm3[-1]
        for name, outcome in result.outcomes.items()
    }
    # Only the furnaces' rates can make a difference.
    assert max(drawn.values()) - min(drawn.values()) < 2 * 41_600 * 0.4
    assert len({outcome.heats_cast for outcome in result.outcomes.values()}) == 1
    assert as_document(result)["heats_cast"] > 4
    plants = trial.new_plant(), trial.new_plant()
    for plant in plants:
        for _ in range(12 * 24):
            plant.advance(300)
    assert plants[0].heat_news() == plants[1].heat_news()


def test_what_the_service_recorded_is_exported_and_read_back(tmp_path, monkeypatch):
    with Rig(tmp_path, control={"mode": "automatic"}) as rig:
        rig.step()
        cancelled = rig.plant.cancel_heat()
        rig.run(0.75 * HOUR, 60)
        level = rig.plant.level_nm3
        rig.run(0.25 * HOUR, 60)
        rig.assembly.journal.flush()
        logged = rig.ports.store.heat_log(0, MORNING + HOUR)
        monkeypatch.setattr("oxyplan_adapters.config.load.load_config", lambda _: rig.config)
        export(tmp_path / "out")
        with pytest.raises(InputError, match="exists already"):
            export(tmp_path / "out")
    files = tmp_path / "out/flows.csv", tmp_path / "out/heats.csv"
    read = read_recording(rig.config, *files, FileOptions()).recording
    first = sum(row.issued == MORNING for row in logged)
    assert first < len(logged) < 2 * first  # sixty plans, but only what changed in them
    assert {row.heat for row in read.log if row.cancelled} == {cancelled}
    assert sorted(read.log) == sorted(row for row in logged if row.issued <= read.end)
    # The applied rate is divided out again.
    assert read.operated["BF1"].max() > 1.03
    assert read.flows["BF1"].mean() == pytest.approx(22_400, rel=0.04)
    operated = recorded_trial(rig.config, read, MORNING, MORNING + 0.75 * HOUR).operated
    assert operated.unsupported is None
    for run in (operated.run, operated.modelled):
        assert run.levels["holder"][-1] == pytest.approx(level, abs=20)
    assert operated.conditions.unmetered_nm3 == pytest.approx(0, abs=20)


def test_with_only_the_asus_recorded_the_plants_losses_are_not_stated(recording, config, tmp_path):
    supply = np.full(recording.minutes, 80_000.0)
    write_recording(config, replace(recording, operated={"ASU1": supply, "ASU2": supply}), tmp_path)
    read = read_recording(config, tmp_path / "flows.csv", None, FileOptions()).recording
    result = run_backtest(recorded_trial(config, read, FROM, FROM + HOUR))
    assert "The meters cannot support a figure" in verdict(result)[1]
    assert comparison(result).rows[0][2] == "not metered"
    minutes = slice(recording.minute_of(FROM), recording.minute_of(FROM + HOUR))
    drawn = sum(values[minutes].sum() for values in recording.flows.values()) / 60
    kept = result.outcomes["as_operated"].run_result.level_nm3[-1] - 30_000
    by_balance = as_document(result)["rivals"]["as_operated"]
    assert by_balance["vented"] == pytest.approx(160_000 - drawn - kept)
    assert by_balance["metered"] is False


def test_a_plant_that_has_connected_nothing_is_taken_to_follow(recording, config):
    document = config.model_dump(exclude_unset=True)
    for unit in (*document["asus"], *document["furnaces"]):
        del unit["setpoint"], unit["remote"]
    trial = recorded_trial(Config.model_validate(document), recording, FROM, FROM + HOUR / 4)
    assert any("ASU1, ASU2, BF1, BF2: taken to follow" in note for note in trial.notes)
    assert all(unit.setpoint for unit in (*trial.site.asus, *trial.site.furnaces))
    assert run_service(trial, lambda: None).run.writes


def test_gaps_are_filled_from_the_past_alone():
    flows = np.array([np.nan, 10, 30, np.nan, np.nan, 99])
    assert bridged(flows, 7, steady=True).tolist() == [7, 10, 30, 30, 30, 99]
    assert bridged(flows, 7, steady=False).tolist() == [7, 10, 30, 20, 20, 99]


def test_with_no_span_given_the_first_half_is_history(recording, config):
    trial = recorded_trial(config, recording)
    assert (trial.start, trial.end, trial.past.end) == (
        START + 16 * HOUR,
        recording.end,
        trial.start,
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"flows": None}, "either a FLOWS file or --simulated"),
        ({"seed": 1}, "only for --simulated"),
        ({"flows": None, "simulated": 1, "start": "2026-03-03"}, "only for FLOWS"),
        ({"flows": None, "simulated": float("nan")}, "number of days"),
        ({"start": "last Monday"}, "--from: 'last Monday' is no time"),
        ({"start": "2025-03-03"}, "flows run from 2026-03-02 06:00 to 2026-03-03 18:00"),
        ({"start": "2026-03-03 10:00", "end": "2026-03-03 09:00"}, "--to must come after"),
        ({"start": "2026-03-03 10:01", "end": "2026-03-03 10:20"}, "not one whole period"),
        ({"maps": ["BF1=absent"]}, "absent"),
    ],
)
def test_bad_options_are_named(folder, options, cause):
    given = {"flows": [folder / "flows.csv"], "config_path": folder / "oxyplan.toml"} | options
    with pytest.raises(InputError, match=cause):
        backtest(**given)


def test_files_that_do_not_fit_are_named(recording, config, tmp_path):
    flows = recording.flows
    lacking = {name: values for name, values in flows.items() if name != "DC2"}
    write_recording(config, replace(recording, flows=lacking), tmp_path)
    with pytest.raises(InputError, match=r"no column for .DC2.*--map DC2="):
        read_recording(config, tmp_path / "flows.csv", None, FileOptions())
    write_recording(config, recording.before(START + 60), tmp_path)
    with pytest.raises(InputError, match="only one reading"):
        read_recording(config, tmp_path / "flows.csv", None, FileOptions())
    doubled = replace(recording, flows={name: 2 * values for name, values in flows.items()})
    notes = " ".join(recorded_trial(config, doubled, START + 8 * HOUR).notes)
    assert "but the ASUs make 120,000 to 160,000" in notes
    assert "but the converters drew" in notes
    holed = flows["other"].copy()
    holed[recording.minute_of(FROM) :][:90] = np.nan
    with pytest.raises(InputError, match="other has no reading for 50%"):
        recorded_trial(config, replace(recording, flows=flows | {"other": holed}), FROM, TO)
    with pytest.raises(InputError, match="lists no blow from 2026-03-03 12:30"):
        recorded_trial(config, replace(recording, log=recording.log[:50]), FROM, TO)


def test_the_heat_plans_worth_is_run_with_none_and_with_the_actual_times(folder, config):
    files = Files([folder], None, None, None, None).found()
    study, _ = study_of(config, files, FileOptions(), (FROM, TO), (), heat_plan_worth=True)
    none, perfect = study.heat_plans["none"], study.heat_plans["perfect"]
    assert none.past.log is None
    assert none.operated.conditions is perfect.operated.conditions
    began = {r.key: r.actual_start for r in study.trial.log if FROM < (r.actual_start or 0) < TO}
    known = {row.key: row for row in perfect.past.log if row.key in began}
    assert {key: row.start for key, row in known.items()} == began
    assert not any(row.actual_start > FROM + 60 for row in known.values() if row.actual_start)
