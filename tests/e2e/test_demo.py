import json
import re
import signal
import subprocess

import httpx

from tests.support.needs import OXYPLAN, oxyplan


def test_the_demo_runs_a_whole_shift_over_opc_ua(tmp_path):
    answer = oxyplan(
        "demo", "--shifts", 1, "--mode", "automatic", "--json", cwd=tmp_path, timeout=400
    )
    summary = json.loads(answer.stdout)
    assert (answer.returncode, answer.stderr, summary["hours"]) == (0, "", 8)
    assert (summary["samples"] > 2000, summary["plans"] >= 2, summary["writes"] > 32) == (True,) * 3
    assert not {"internal_error", "solver_failed", "write_failed"} & set(summary["alarms"])
    assert list(tmp_path.iterdir()) == []


def test_the_demo_s_link_signs_in_and_strangers_are_refused():
    command = [OXYPLAN, "demo", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        try:
            link, url = re.search(r"((http://\S+)/signin\S+)", demo.stdout.readline()).groups()
            assert any(line.startswith("Plan 1 is proposed") for line in demo.stdout)
            with httpx.Client(base_url=url, trust_env=False, follow_redirects=True) as browser:
                assert browser.post("/api/v1/plans/1/approve").status_code == 401
                assert "<title>oxyplan</title>" in browser.get(link).text
                proof = {"X-CSRF-Token": browser.get("/api/v1/session").json()["csrf_token"]}
                assert browser.post("/api/v1/stop", headers=proof).status_code == 204
        finally:
            demo.send_signal(signal.SIGINT)
        assert demo.wait(60) == 0
