import re
import tomllib
from importlib.resources import files
from typing import get_args

import pytest
from pydantic import BaseModel
from typer.testing import CliRunner

from oxyplan.errors import InputError
from oxyplan.safety.approved_configuration import planning_digest
from oxyplan_adapters.cli.main import app
from oxyplan_adapters.config.load import load_config
from oxyplan_adapters.config.settings import Config
from oxyplan_adapters.simulator.site import simulated_site
from oxyplan_adapters.simulator.works import WORKS
from tests.support.installation import SAMPLE, write_config


def keys_of(kind):
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        return {
            key
            for name, field in kind.model_fields.items()
            for key in (field.alias or name, *keys_of(field.annotation))
        }
    return {key for argument in get_args(kind) for key in keys_of(argument)}


def test_init_writes_the_simulated_plant_and_never_overwrites(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert CliRunner().invoke(app, ["init"]).exit_code == 0
    simulated = Config.model_validate(simulated_site("opc.tcp://127.0.0.1:4840"))
    written = load_config(tmp_path / "oxyplan.toml").signals
    assert {key: signal.written.node for key, signal in written.items()} == {
        key: signal.node for key, signal in simulated.signals.items()
    }
    assert [(s.gain, s.high) for s in written.values()] == [
        (s.gain, s.high) for s in simulated.signals.values()
    ]
    with pytest.raises(InputError, match="exists already"):
        CliRunner().invoke(app, ["init"], catch_exceptions=False)


def test_init_can_write_the_simulated_works(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert CliRunner().invoke(app, ["init", "--plant", "works"]).exit_code == 0
    document = simulated_site("opc.tcp://127.0.0.1:4840", WORKS, economics=True)
    written, simulated = load_config(tmp_path / "oxyplan.toml"), Config.model_validate(document)
    assert planning_digest(written) == planning_digest(simulated)


def test_the_samples_mention_every_key():
    works = files("oxyplan_adapters.config").joinpath("works.toml").read_text(encoding="utf-8")
    assert keys_of(Config) - set(re.findall(r"\w+", SAMPLE + works)) == set()


def test_the_defaults_that_the_sample_shows_are_the_real_ones():
    without_optional_tables = re.sub(r"(?m)^#\[.*\n(#.*\n)*", "", SAMPLE)
    uncommented = re.sub(r"(?m)^#(\w+ = (?!.*# example).*)$", r"\1", without_optional_tables)
    assert uncommented.count("\n#") < SAMPLE.count("\n#") - 30
    as_written, spelt_out = (Config.model_validate(tomllib.loads(t)) for t in (SAMPLE, uncommented))
    assert spelt_out.model_dump() == as_written.model_dump()


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"planning": {"lead_minuts": 5}}, "planning.lead_minuts"),
        ({"holder": {"target_nm3": 60_000}}, "target_nm3 must lie between"),
        ({"holder": {"level": {"node": "ns=2;i=1", "unit": "%"}}}, "full_nm3"),
        ({"holder": {"level": {"node": "ns=2;i=1", "unit": "bar"}}}, r"holder\.level\.unit"),
        ({"plant": {"time_zone": "Europe/Duisburg"}}, "no time zone"),
        ({"plant": {"period_seconds": 7}}, "divide an hour"),
        ({"plant": {"period_seconds": 1}}, "horizon_periods"),
        ({"forecast": {"retrain_hours": "25"}}, "forecast.retrain_hours"),
        ({"web": {"host": "192.0.2.1"}}, "TLS"),
        (
            {"control": {"heartbeat": "nsu=urn:oxyplan:simulator;s=ASU1.Setpoint"}},
            "shares its node",
        ),
        ({"control": {"heartbeat": {"node": "i=1", "bit": 0}}}, "a whole node of its own"),
        ({"control": {"heartbeat": {"node": "i=1", "readback": "i=2"}}}, "only a setpoint"),
        ({"steel_shop": {"remote": {"node": "i=1", "bit": 0, "equals": [1]}}}, "not both"),
        ({"holder": {"level": [{"node": "i=1", "unit": "Nm3"}] * 2}}, "one tank twice"),
        ({"holder": {"level": [{"node": "i=1", "unit": "bar"}]}}, r"holder\.level\[1\]\.unit"),
        ({"opcua": {"endpoint": ["opc.tcp://a", "http://b"]}}, r"opcua\.endpoint\[2\]"),
        ({"control_room": {"advice": {"ASU1": "i=1"}}}, "needs a unit"),
        ({"control_room": {"advice": {"ASU9": "i=1"}}}, "no loop 'ASU9'"),
    ],
)
def test_an_unknown_key_or_impossible_limit_is_refused_by_name(tmp_path, tables, words):
    with pytest.raises(InputError, match=words):
        load_config(write_config(tmp_path, **tables))


def test_a_secret_written_into_the_file_is_refused_and_not_repeated(tmp_path):
    with pytest.raises(InputError, match=r"alarms\.webhook") as refusal:
        load_config(write_config(tmp_path, alarms={"webhook": "http://127.0.0.1/hunter2"}))
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("tag", "raw", "nm3"),
    [
        ({"unit": "kNm³"}, 30, 30_000),
        ({"unit": "%", "full_nm3": 60_000, "scale": 0.1}, 500, 30_000),
        ({"unit": "kPa(a)", "geometric_m3": 1000, "celsius": 0}, 1013.25, 10_000),
        ({"unit": "bar(g)", "geometric_m3": 1000, "celsius": 0}, 9.11925, 10_000),
        ({"unit": "MPa(g)", "geometric_m3": 1000}, 2.5, 23_922),
    ],
)
def test_the_level_converts_from_each_kind_of_tag(tmp_path, tag, raw, nm3):
    config = load_config(write_config(tmp_path, holder={"level": {"node": "ns=2;i=1", **tag}}))
    assert config.signals["holder.level"].from_tag(raw) == pytest.approx(nm3, abs=1)
