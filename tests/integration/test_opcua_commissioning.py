"""Trust, `check_plant`, `oxyplan browse` and `oxyplan certificate`, against both stacks."""

import asyncio
import shutil
import stat
import time
import tomllib

import pytest
from typer.testing import CliRunner

from oxyplan.errors import InputError
from oxyplan_adapters.cli.main import app
from oxyplan_adapters.clocks import SteppedClock
from oxyplan_adapters.opcua.browse import find_variables
from tests.support import opcua_rig
from tests.support.needs import free_port, oxyplan
from tests.support.opcua_peer import HIGH_LIMIT, NAMESPACE, make_identity, variable
from tests.support.opcua_rig import collecting, on_loop, signal, until

short_waits = opcua_rig.short_waits


def check(settings, *signals, clock=None):
    return asyncio.run(opcua_rig.check(settings, *signals, clock=clock))


def refusal(settings):
    finding = check(settings)["OPC UA server"]
    assert finding.outcome == "failed"
    return finding.detail


def test_a_server_other_than_the_pinned_one_is_refused(peer, tmp_path):
    make_identity(tmp_path, "other")
    assert "not the one pinned" in refusal(peer.settings(server_certificate=tmp_path / "other.der"))


def test_a_trust_store_trusts_nothing_but_what_is_in_it(peer, tmp_path):
    settings = peer.settings(server_certificate=None, trust_store=tmp_path)
    assert "is not in" in refusal(settings)
    shutil.copy(peer.folder / "server.pem", tmp_path)
    assert {finding.outcome for finding in check(settings).values()} == {"ok"}


def test_a_client_that_the_server_does_not_trust_is_told_so(peer, tmp_path):
    make_identity(tmp_path, "new")
    own = {"certificate": tmp_path / "new.der", "private_key": tmp_path / "new.key.pem"}
    assert "refused oxyplan's certificate" in refusal(peer.settings(**own))


def test_each_mistake_in_the_connection_is_named(peer, tmp_path):
    no_files = dict.fromkeys(("certificate", "private_key", "server_certificate"))
    for changes, cause in [
        ({"username": None, "password": None}, "refused an anonymous user"),
        ({"security": "none", **no_files}, "only Basic256Sha256 SignAndEncrypt"),
        ({"private_key": peer.folder / "server.key.pem"}, "is not the RSA key of"),
        ({"server_certificate": peer.folder / "password"}, "is not a certificate"),
        ({"certificate": tmp_path / "absent.der"}, "No such file"),
        ({"password": {"env": "OXYPLAN_TEST_UNSET"}}, "OXYPLAN_TEST_UNSET"),
        ({"endpoint": f"opc.tcp://127.0.0.1:{free_port()}"}, "connection refused"),
    ]:
        assert cause in refusal(peer.settings(**changes))


@on_loop
async def test_a_wrong_password_is_reported_and_never_logged(peer, monkeypatch, caplog):
    caplog.set_level("DEBUG")
    monkeypatch.setenv("PLANT_PASSWORD", "mistyped-password")
    settings = peer.settings(password={"env": "PLANT_PASSWORD"})
    async with collecting(settings, signal("any"), wait=False) as got:
        await until(lambda: "refused the user oxyplan" in got.link.status().detail)
    assert "refused the user oxyplan" in caplog.text
    assert "mistyped" not in caplog.text


def test_check_judges_every_tag_and_writes_nothing(peer):
    peer.add(
        variable("good", 72.0, "Float", writable=True),
        *map(variable, ("fixed", "failing", "unsure", "pegged")),
        variable("huge", 72_000.0),
        variable("text", "5", "String"),
        variable("coarse", 1, "Int16", writable=True),
        variable("beat", 0, "Byte", writable=True),
        variable("flag", True, "Boolean", writable=True),
        variable("early", time=time.time() + 3600),
    )
    peer.set("failing", 0.0, status="BadCommunicationError")
    peer.set("unsure", 0.0, status="UncertainSensorNotAccurate")
    peer.set("pegged", 1.0, status=HIGH_LIMIT)
    flow = {"gain": 1000, "low": 0, "high": 120_000, "unit": "Nm³/h"}
    expected = [
        (
            signal("good", "setpoint", command=signal("good", "setpoint"), **flow),
            "ok",
            "72,000 Nm³/h (Float, writable)",
        ),
        (signal("fixed", "setpoint"), "failed", "read-only"),
        (signal("failing"), "failed", "BadCommunicationError"),
        (signal("unsure"), "warning", "UncertainSensorNotAccurate"),
        (signal("pegged"), "warning", "at its high limit"),
        (signal("huge", "flow", **flow), "failed", "outside 0 to 120,000 Nm³/h"),
        (signal("text"), "failed", "text, not a number"),
        (signal("coarse", "setpoint", low=0, high=2.4), "warning", "steps of 1"),
        (signal("beat", "counter", low=0, high=32_767), "ok", "Byte, writable"),
        (signal("flag", "setpoint"), "failed", "Boolean"),
        (signal("early"), "warning", "in the future"),
        (signal("gone"), "failed", "has no variable"),
        (signal("folder", node="i=85"), "failed", "has no variable"),
        (
            signal("indexed", node=f"ns={peer.namespace_index};s=good"),
            "warning",
            "index can change",
        ),
    ]
    writes = len(peer.writes)
    findings = check(peer.settings(timeout_seconds=1), *(each for each, _, _ in expected))
    for each, outcome, words in expected:
        assert findings[each.key].outcome == outcome, findings[each.key]
        assert words in findings[each.key].detail
    assert f"nsu={NAMESPACE};s=good" in findings["indexed.value"].remedy
    peer.ask("sessions")
    assert len(peer.writes) == writes


@pytest.mark.parametrize(("behind", "outcome"), [(40, "warning"), (3600, "failed")])
def test_check_measures_the_servers_clock(peer, behind, outcome):
    finding = check(peer.settings(), clock=SteppedClock(time.time() - behind))["OPC UA clock"]
    assert finding.outcome == outcome
    assert "ahead of" in finding.detail


@on_loop
async def test_browse_finds_ids_that_the_link_can_use(peer):
    peer.add(*(variable(f"Pump;{number:03}", float(number)) for number in range(120)))
    found, complete = await find_variables(peer.settings(), "pump;11")
    assert complete
    assert [each.value for each in found] == [str(number) for number in range(110, 120)]
    async with collecting(peer.settings(), signal("found", node=found[3].node)) as got:
        assert got.values("found") == [113]
    few, complete = await find_variables(peer.settings(), "pump", limit=3)
    assert (len(few), complete) == (3, False)
    with pytest.raises(InputError, match="has no node"):
        await find_variables(peer.settings(), under="ns=2;s=nothing")


def test_certificate_makes_a_private_key_pins_the_server_and_overwrites_nothing(
    peer, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    command = "certificate", "--server", peer.table["endpoint"]
    done = CliRunner().invoke(app, command)
    assert done.exit_code == 0, done.stderr
    table = tomllib.loads(done.stdout.partition("[opcua]:")[2])
    key, pin = tmp_path / "pki" / "oxyplan.key.pem", tmp_path / "pki" / "server.der"
    assert stat.S_IMODE(key.stat().st_mode) == 0o600
    # Only the server's trust in the new certificate is still to come.
    assert "refused oxyplan's certificate" in refusal(peer.settings(**table))

    first_key = key.read_bytes()
    shutil.copy(peer.folder / "client.der", pin)
    again = oxyplan(*command)
    assert again.returncode == 1
    assert "another certificate" in again.stderr
    assert key.read_bytes() == first_key
    assert pin.read_bytes() == (peer.folder / "client.der").read_bytes()
