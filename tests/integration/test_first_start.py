"""What meets an installation on its first start."""

import socket

import httpx

from oxyplan.safety.roles import Role
from oxyplan_adapters.web.server import web_server
from tests.support.installation import PASSWORD, write_config
from tests.support.needs import oxyplan
from tests.support.rig import Rig


def test_a_port_that_is_taken_ends_with_the_code_that_systemd_retries(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        write_config(
            tmp_path, web={"port": port}, opcua={"endpoint": f"opc.tcp://127.0.0.1:{port}"}
        )
        done = oxyplan("run", cwd=tmp_path)
    assert (done.returncode, "cannot listen" in done.stderr) == (1, True)


def test_the_cookie_is_secure_behind_a_proxy_but_not_on_plain_loopback(tmp_path):
    async def secure(rig, *ways):
        async with web_server(rig.assembly) as url, httpx.AsyncClient(trust_env=False) as http:
            user = {"name": "viewer1", "password": PASSWORD}
            answers = [await http.post(f"{url}/api/v1/session", json=user, headers=h) for h in ways]
        return ["secure" in answer.headers["set-cookie"].lower() for answer in answers]

    ways = [
        {},
        {"Host": "localhost:8080", "Origin": "http://localhost:8080"},
        {"Host": "localhost:8080", "Origin": "https://localhost:8080"},
        {"X-Forwarded-Proto": "https"},
        {"Host": "oxyplan.example"},
    ]
    with Rig(tmp_path, web={"port": 0, "behind_tls_proxy": True}) as rig:
        rig.assembly.users.add("viewer1", Role.VIEWER, PASSWORD, "test")
        assert rig.wait_for(secure(rig, *ways)) == [False, False, True, True, True]
