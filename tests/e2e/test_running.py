"""`oxyplan run` as a real process, driven from the command line."""

import json
import os
import random
import signal
import socket
import ssl
import time
from itertools import pairwise
from pathlib import Path

import httpx
import pytest

from tests.support.installation import PASSWORD, children_of
from tests.support.needs import eventually, loopback_certificate, oxyplan_here

SHORT_PERIODS = {"period_seconds": 2, "horizon_periods": 150}


def is_alive(pid):
    status = Path(f"/proc/{pid}/status")
    return status.exists() and "zombie" not in status.read_text()


def test_a_dispatcher_runs_the_plant_from_the_command_line(install, running, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(tmp_path / "n"))
        systemd.settimeout(60)
        service = install().start(NOTIFY_SOCKET=str(tmp_path / "n"))
        assert [systemd.recv(99), systemd.recv(99)] == [b"READY=1", b"WATCHDOG=1"]
    plan = service.waiting_plan()["id"]
    assert f"oxyplan approve {plan}" in service.command("status").stdout
    assert running.plant.write_count == 0

    assert service.command("approve", plan).stdout == f"Plan {plan} is active.\n"
    eventually(lambda: running.plant.write_count)
    late = service.command("reject", plan, "--reason", "too late")
    assert (late.returncode, "admin1 has approved it" in late.stderr) == (1, True)

    reason = "line one\nERROR forged [bold]"
    assert service.command("override", "BF2", 1.003, "--reason", reason).returncode == 0
    eventually(lambda: running.writes_to("BF2")[-1:] == [pytest.approx(1.003)])
    assert service.command("override", "BF2", 7, "--reason", "x").returncode == 2
    assert service.command("release", "BF2").returncode == 0
    assert service.command("stop").returncode == 0
    assert json.loads(service.command("status", "--json").stdout)["stopped_by"] == "admin1"

    second = service.command("run")
    assert (second.returncode, "already running" in second.stderr) == (1, True)

    workers = children_of(service.process.pid)
    service.process.terminate()
    assert service.process.wait(30) == 0
    assert len(workers) == 2 and not any(map(is_alive, workers))
    log = service.log.read_text()
    lines = [json.loads(line) for line in log.splitlines()]
    assert lines[-1]["action"] == "service.stopped"
    assert any(reason in line["message"] for line in lines)
    assert service.token not in log
    assert "is it running?" in service.command("status").stderr


def test_a_hung_solver_stops_neither_the_heartbeat_nor_an_override_and_is_replaced(
    install, running
):
    service = install(
        plant=SHORT_PERIODS, planning={"time_limit_seconds": 1}, control={"mode": "automatic"}
    ).start()
    eventually(lambda: running.writes_to("BF1") or running.writes_to("ASU1"))
    hung = children_of(service.process.pid)
    for pid in hung:
        os.kill(pid, signal.SIGSTOP)
    beat = running.heartbeat
    eventually(lambda: running.heartbeat >= beat + 20)
    assert service.command("override", "BF2", 0.9, "--reason", "test").returncode == 0
    eventually(lambda: running.writes_to("BF2")[-1:] == [pytest.approx(0.9)])

    def failures():
        alarms = service.status()["alarms"]
        return [alarm["message"] for alarm in alarms if alarm["code"] == "solver_failed"]

    # On a busy machine, a trim that outlasts its short period may have raised this alarm before.
    eventually(lambda: any("gave no answer" in message for message in failures()))
    assert not all(map(is_alive, hung))
    for pid in filter(is_alive, hung):
        os.kill(pid, signal.SIGKILL)
    eventually(lambda: "solver_failed" not in service.alarms() and service.status()["outlook"])


@pytest.mark.endurance("kills", short=2, full=20)
def test_after_kills_no_acknowledged_decision_is_lost_and_no_setpoint_jumped(
    install, running, kills
):
    service = install(
        plant={"period_seconds": 1, "horizon_periods": 120}, control={"mode": "automatic"}
    )
    chance, acknowledged, first = random.Random(1), [], running.plant.tags()
    service.start()
    eventually(lambda: running.plant.write_count)
    for kill in range(kills):
        if kill % 2:  # half of them live long enough to write twice
            written = running.plant.write_count
            eventually(lambda written=written: running.plant.write_count >= written + 2)
        workers = children_of(service.process.pid)
        deadline = time.monotonic() + chance.uniform(0, 1)
        while time.monotonic() < deadline or not acknowledged:
            value, reason = chance.uniform(0.8, 1.2), f"decision {len(acknowledged)}"
            body = {"loop": "BF2", "value": value, "minutes": 60, "reason": reason}
            if service.http.post("/api/v1/overrides", json=body).status_code == 201:
                acknowledged.append(reason)
            time.sleep(chance.uniform(0, 0.1))
        service.kill()
        if kill % 5 == 0:  # some die while they are still starting
            service.launch()
            time.sleep(chance.uniform(0, 2))
            service.kill()
        status = service.start().status()
        override = next(loop["override"] for loop in status["loops"] if loop["name"] == "BF2")
        assert (status["mode"], override and override["reason"]) == ("automatic", acknowledged[-1])
        assert not any(map(is_alive, workers))
    service.command("stop")

    trail = service.http.get("/api/v1/audit.csv").text
    assert all(f'{reason}"' in trail for reason in acknowledged)
    assert trail.count('"write.sent"') >= running.plant.write_count > kills
    for loop, ramp in (("BF2", 0.02), ("ASU1", 80 / 60)):
        path = [first[f"{loop}.setpoint"], *running.writes_to(loop)]
        assert all(abs(after - before) <= ramp + 1e-6 for before, after in pairwise(path))


def test_a_damaged_state_file_is_named_and_left_as_it_is(install):
    service = install()
    state = service.folder / "oxyplan-state" / "state.db"
    damaged = state.read_bytes()[:5000] + b"\xff" * 20_000
    state.write_bytes(damaged)
    answer = service.command("run")
    assert (answer.returncode, "state.db" in answer.stderr, "backup" in answer.stderr) == (
        1,
        True,
        True,
    )
    assert state.read_bytes() == damaged


def test_a_backup_of_the_running_service_restores_its_decisions(install, tmp_path):
    service = install().start()
    plan = service.waiting_plan()["id"]
    service.command("approve", plan)
    assert service.command("backup", tmp_path / "copy").returncode == 0
    service.kill()
    (tmp_path / "oxyplan-state").rename(tmp_path / "lost")
    (tmp_path / "copy").rename(tmp_path / "oxyplan-state")
    assert service.start().status()["active_plan"]["id"] == plan


def test_check_says_how_to_mend_each_failure_and_writes_nothing(install, running):
    service = install()
    assert service.command("check").returncode == 0
    text = service.config.read_text().replace("s=BF1.Flow", "s=BF1.Flwo")
    service.config.write_text(text.replace("s=ASU1.Setpoint", "s=ASU1.Setpiont"))
    answer = service.command("check", "--json")
    failed = [f for f in json.loads(answer.stdout)["findings"] if f["outcome"] == "failed"]
    assert (answer.returncode, len(failed)) == (1, 2)
    assert all(finding["remedy"] for finding in failed)
    assert (running.plant.write_count, running.heartbeat) == (0, 0)


def test_check_notices_wrong_units_and_too_quick_a_pace(install):
    service = install(plant=SHORT_PERIODS)
    text = service.config.read_text()
    service.config.write_text(text.replace('"kNm3/h"', '"Nm3/h"').replace('"ratio"', '"%"'))
    findings = json.loads(service.command("check", "--json").stdout)["findings"]
    assert {(f["subject"], f["outcome"]) for f in findings if f["outcome"] != "ok"} >= {
        ("ASU2.setpoint", "failed"),
        ("BF2.setpoint", "failed"),
        ("ASU2.flow", "warning"),
        ("horizon", "warning"),
        ("BF1", "warning"),
    }


def test_users_made_on_the_command_line_sign_in_over_tls(install, tmp_path):
    certificate, key = loopback_certificate(tmp_path)
    service = install(web={"tls_certificate": str(certificate), "tls_key": str(key)})
    service.launch()
    add = ("user", "add", "night1", "--role", "operator")
    assert oxyplan_here(*add, input="short\n", cwd=tmp_path).returncode == 2
    assert oxyplan_here(*add, input=f"{PASSWORD}\n", cwd=tmp_path).returncode == 0
    trust = ssl.create_default_context(cafile=certificate)
    url = service.url.replace("http", "https")
    with httpx.Client(base_url=url, verify=trust, trust_env=False) as browser:
        eventually(lambda: browser.get("/healthz").is_success)
        answer = browser.post("/api/v1/session", json={"name": "night1", "password": PASSWORD})
        assert "secure" in answer.headers["set-cookie"].lower()
        assert browser.get("/api/v1/session").json()["role"] == "operator"
        assert service.command("user", "remove", "night1").returncode == 0
        assert browser.get("/api/v1/session").status_code == 401
