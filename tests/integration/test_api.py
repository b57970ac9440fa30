"""The HTTP API, served by uvicorn on loopback."""

import asyncio
import csv
import io
from contextlib import AsyncExitStack

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from oxyplan.safety.roles import Role
from oxyplan_adapters.web.server import web_server
from tests.support.installation import PASSWORD
from tests.support.rig import HOUR, MINUTE

OVERRIDE = {"loop": "BF1", "value": 0.9, "minutes": 30, "reason": "hanging burden"}


class Api:
    def __init__(self, rig, client):
        self.rig, self.client, self.users = rig, client, rig.assembly.users
        self.tokens = {}
        for role in Role:
            self.users.add(f"{role}1", role, PASSWORD, "test")
            self.tokens[role] = self.users.issue(f"{role}1", "token", "test")

    def request(self, method, path, role="operator", headers=None, **options):
        token = {"Authorization": f"Bearer {self.tokens[role]}"} if role else {}
        path = path if path.startswith("/") else f"/api/v1/{path}"
        return self.client.request(method, path, headers=token | (headers or {}), **options)

    def __call__(self, *arguments, **options):
        return self.rig.wait_for(self.request(*arguments, **options))

    def sign_in(self, name="operator1", password=PASSWORD):
        return self("POST", "session", None, json={"name": name, "password": password})

    def routes(self):
        paths = self("GET", "/openapi.json").json()["paths"]
        return [
            (
                method.upper(),
                path.format(
                    plan_id=1,
                    alarm_id=1,
                    loop="BF1",
                    name="mes1",
                    token_id=1,
                    stop_id=1,
                    order_id=1,
                ),
            )
            for path, methods in paths.items()
            for method in methods
            if path.startswith("/api/v1") and not path.startswith("/api/v1/session")
        ]


@pytest.fixture
def api(make_rig, request):
    web = getattr(request, "param", {})
    rig, stack = make_rig(web={"port": 0, **web}), AsyncExitStack()
    url = rig.wait_for(stack.enter_async_context(web_server(rig.assembly)))
    client = httpx.AsyncClient(base_url=url, trust_env=False, timeout=60)
    stack.push_async_callback(client.aclose)
    yield Api(rig, client)
    rig.wait_for(stack.aclose())


def test_every_route_refuses_a_stranger_and_every_change_refuses_a_viewer(api):
    routes = api.routes()
    assert len(routes) > 20
    assert {api(method, path, None).status_code for method, path in routes} == {401}
    assert {api(m, path, "viewer", json={}).status_code for m, path in routes if m != "GET"} == {
        403
    }
    api("POST", "plans/1/approve")
    api.rig.step()
    answers = {path: api(m, path, "admin").status_code for m, path in routes if m == "GET"}
    needing_prices = {f"/api/v1/{name}": 404 for name in ("week-outlook", "savings", "savings.csv")}
    assert {path: code for path, code in answers.items() if code != 200} == needing_prices
    closed = {path for m, path in routes if m == "GET" and api(m, path, "viewer").is_error}
    assert closed == {"/api/v1/users", "/api/v1/tokens", *needing_prices}


def test_the_mes_may_send_heat_plans_and_change_nothing_else(api):
    changes = [(method, path) for method, path in api.routes() if method != "GET"]
    allowed = [path for m, path in changes if api(m, path, "mes", json={}).status_code != 403]
    assert allowed == ["/api/v1/heats"]
    assert api("PUT", "heats", "mes", content=api.rig.plant.heat_plan_csv()).status_code == 200


def test_two_people_acting_at_once_get_one_outcome(api):
    async def together():
        return await asyncio.gather(
            api.request("POST", "plans/1/approve"),
            api.request("POST", "plans/1/reject", "admin", json={"reason": "no"}),
        )

    answers = api.rig.wait_for(together())
    assert sorted(answer.status_code for answer in answers) == [200, 409]
    assert len(api.rig.audit("plan.approved") + api.rig.audit("plan.rejected")) == 1


def test_a_browser_needs_the_csrf_token_and_signing_out_ends_its_session(api):
    answer = api.sign_in()
    assert {"httponly", "samesite=strict"} <= set(answer.headers["set-cookie"].lower().split("; "))
    cookie = {"Cookie": answer.headers["set-cookie"].split(";")[0]}
    proof = {"X-CSRF-Token": answer.json()["csrf_token"]}
    assert api("POST", "stop", None).status_code == 403
    assert api("POST", "stop", None, {"X-CSRF-Token": "0" * 64}).status_code == 403
    assert api("POST", "stop", None, proof).status_code == 204
    assert api("DELETE", "session", None, proof).status_code == 204
    assert api("GET", "status", None, cookie).status_code == 401


def test_failed_sign_ins_are_limited_and_lock_nobody_else_out(api):
    assert [api.sign_in(password="wrong").status_code for _ in range(6)] == [401] * 5 + [429]
    assert api.sign_in().status_code == 429
    assert [api.sign_in("viewer1").status_code for _ in range(8)] == [200] * 8


@pytest.fixture
def believed(request, monkeypatch):
    monkeypatch.setenv("FORWARDED_ALLOW_IPS", request.param)


@pytest.mark.parametrize("api", [{"behind_tls_proxy": True}], indirect=True)
@pytest.mark.parametrize(
    ("believed", "status"), [("127.0.0.1", 200), ("127.0.0.2", 429)], indirect=["believed"]
)
def test_behind_a_proxy_that_is_believed_typos_lock_nobody_else_out(believed, api, status):
    def sign_in(address, password):
        credentials = {"name": "operator1", "password": password}
        return api("POST", "session", None, {"X-Forwarded-For": address}, json=credentials)

    for _ in range(5):
        sign_in("127.0.0.8", "wrong")
    assert sign_in("127.0.0.9", PASSWORD).status_code == status


def test_only_hashes_are_stored_and_no_answer_repeats_a_password(api):
    stored = repr(api.users.run("SELECT * FROM users") + api.users.run("SELECT * FROM keys"))
    assert "$argon2id$" in stored
    assert PASSWORD not in stored
    assert api.tokens["admin"] not in stored
    assert PASSWORD not in api("POST", "session", None, json={"password": PASSWORD}).text


def test_a_revoked_token_and_a_lowered_role_count_at_once(api):
    api.users.set_role("admin1", Role.VIEWER, "test")
    assert api("POST", "stop", "admin").status_code == 403
    api.users.revoke(next(t.id for t in api.users.tokens() if t.user == "operator1"), "test")
    assert api("GET", "status").status_code == 401


def test_a_program_s_token_is_no_sign_in_link(api):
    assert api("GET", "/signin", None, params={"key": api.tokens["admin"]}).status_code == 401


def test_only_an_admin_moves_the_mode_towards_automatic(api):
    def change(mode, role):
        return api("PUT", "mode", role, json={"mode": mode, "reason": "test"}).status_code

    assert [change("automatic", "operator"), change("automatic", "admin")] == [403, 204]
    assert [change("advisory", "operator"), change("supervised", "operator")] == [204, 403]


def test_a_request_that_is_too_large_is_refused_whether_or_not_it_says_so(api):
    async def chunks():
        for _ in range(100):
            yield b" " * 1000

    assert api("POST", "stop", content=b" " * 100_000).status_code == 413
    assert api("POST", "stop", content=chunks()).status_code == 413


def test_a_flood_of_requests_is_slowed(api, monkeypatch):
    monkeypatch.setattr("oxyplan_adapters.web.limits.monotonic", lambda: 0.0)
    codes = [api("GET", "/healthz").status_code for _ in range(310)]
    assert (codes[0], codes[-1]) == (200, 429)


def test_a_flood_from_the_same_address_holds_up_no_operator_s_stop(api, monkeypatch):
    proof = {"X-CSRF-Token": api.sign_in().json()["csrf_token"]}
    monkeypatch.setattr("oxyplan_adapters.web.limits.TokenBuckets.take", lambda *_: False)
    wrong_token = {"Authorization": "Bearer oxy_wrong"}
    limited = [("stop", None), ("stop", None, wrong_token), ("stop", "viewer"), ("resume", "admin")]
    assert {api("POST", *each).status_code for each in limited} == {429}
    assert api.rig.state.switches.stopped_by is None
    assert api("POST", "stop", None, proof).status_code == 204
    assert api("POST", "stop", "admin").status_code == 204
    assert api.rig.state.switches.stopped_by == "operator1"
    api.client.cookies.clear()
    assert api("POST", "stop", None).status_code == 429


def test_head_is_answered_as_get_is(api):
    for path in ("/", "/healthz", "/readyz", "/metrics"):
        head, get = api("HEAD", path, None), api("GET", path, None)
        assert (head.status_code, head.content) == (get.status_code, b"")


def test_heat_plans_are_read_in_turn_and_a_stalled_sender_loses_its_turn(api, monkeypatch):
    monkeypatch.setattr("oxyplan_adapters.web.limits._UPLOAD_SECONDS", 0.5)
    monkeypatch.setattr("oxyplan_adapters.web.limits._MOST_UPLOADS", 2)
    url, data = api.client.base_url, api.rig.plant.heat_plan_csv()

    async def send():
        reader, writer = await asyncio.open_connection(url.host, url.port)
        writer.write(
            "PUT /api/v1/heats HTTP/1.1\r\nHost: x\r\n"
            f"Authorization: Bearer {api.tokens[Role.MES]}\r\n"
            "Content-Length: 9\r\nExpect: 100-continue\r\n\r\n".encode()
        )
        await reader.readuntil(b"100 Continue\r\n\r\n")  # its turn has come
        later = [api.request("PUT", "heats", "mes", content=data) for _ in range(2)]
        codes = [(await each).status_code for each in asyncio.as_completed(later)]
        async with asyncio.timeout(0.1):  # so it was answered before the next was taken
            stalled = await reader.readline()
        writer.close()
        return stalled.split()[1], codes

    assert api.rig.wait_for(send()) == (b"408", [429, 200])


@pytest.mark.parametrize(
    ("path", "body", "status", "words"),
    [
        ("overrides", OVERRIDE | {"reason": "  "}, 422, "reason"),
        ("overrides", OVERRIDE | {"value": True}, 422, "value"),
        ("overrides", OVERRIDE | {"value": 90}, 422, "0.800 to 1.200"),
        ("overrides", OVERRIDE | {"until": 5}, 422, "until: unknown key"),
        ("plans/99/approve", None, 404, "no plan 99"),
        (f"plans/{10**30}/approve", None, 422, "plan_id"),
        ("plans/preview", {"what_if": {"asus_out": ["ASU9"]}}, 422, "ASU9"),
    ],
)
def test_bad_input_is_answered_with_its_cause(api, path, body, status, words):
    answer = api("POST", path, json=body)
    assert (answer.status_code, words in answer.json()["detail"]) == (status, True)


@pytest.mark.parametrize(
    "body",
    [
        b"[" * 20_000,
        b'{"loop": "BF1", "value": NaN, "minutes": 5, "reason": "x"}',
        b'{"loop": "BF1", "value": 1, "minutes": 5, "reason": "\\ud800"}',
        b"\xff\xfe",
    ],
    ids=["nesting", "nan", "half a character", "not text"],
)
def test_a_malformed_body_is_refused_and_changes_nothing(api, body):
    answer = api("POST", "overrides", headers={"Content-Type": "application/json"}, content=body)
    assert answer.status_code in (400, 422)
    assert api.rig.audit("override") == []


def test_the_mes_is_told_how_its_export_was_read_and_which_heat_was_set_aside(api):
    text = "炉号,开始,结束,氧量,钢种\n1,0,16,9000,Q235\n2,40,56,?!,Q235\n"
    answer = api("PUT", "heats", "mes", content=text.encode()).json()
    assert (answer["heats"], [each["heat"] for each in answer["set_aside"]]) == (1, ["2"])
    assert (answer["columns"]["氧量"], answer["columns"]["钢种"]) == ("oxygen_nm3", None)


def test_the_mes_sends_heats_and_fetches_the_task_times_with_formulas_inert(api):
    text = api.rig.plant.heat_plan_csv()
    last_heat = text.splitlines()[-1].split(",")[0]
    assert api("PUT", "heats", content=text[:700]).status_code == 422
    assert api("PUT", "heats", content=text.replace(last_heat, "=1+1")).json()["heats"] > 20
    assert api("GET", "schedule").status_code == 404
    api("POST", f"plans/{api('POST', 'plans', json={}).json()['id']}/approve")
    api.rig.wait_for(api.rig.service.cycle())

    tasks = api("GET", "schedule", "viewer").json()["tasks"]
    rows = list(csv.DictReader(io.StringIO(api("GET", "schedule.csv", "viewer").text)))

    assert [row["start"] for row in rows] == [task["start"] for task in tasks]
    assert "=1+1" in {task["heat"] for task in tasks}
    assert {row["heat"] for row in rows if "1+1" in row["heat"]} == {"'=1+1"}


def test_the_audit_export_is_whole_and_keeps_a_formula_as_text(api):
    recorder = api.rig.state.recorder
    recorder.record(*(recorder.entry("filler") for _ in range(1200)))
    api("POST", "plans/1/reject", json={"reason": '=HYPERLINK("x");\n@SUM(A1)'})
    exported = api("GET", "audit.csv", "admin").content.decode("utf-8-sig")
    rows = list(csv.DictReader(io.StringIO(exported)))
    assert [int(row["id"]) for row in rows] == [entry.id for entry in api.rig.audit()][::-1]
    assert rows[0]["detail"] == '\'=HYPERLINK("x");\n@SUM(A1)'


def test_the_shift_report_finds_the_oxygen_that_the_plant_really_lost(api):
    rig = api.rig
    for asu in ("ASU1", "ASU2"):
        api("POST", "overrides", json=OVERRIDE | {"loop": asu, "value": 60_000, "minutes": 480})
    rig.run(6 * HOUR, MINUTE)
    report = api("GET", "report").json()
    assert rig.plant.made_up_nm3 > 20_000
    assert report["lost_nm3"] == pytest.approx(
        rig.plant.made_up_nm3 + rig.plant.vented_nm3, rel=0.02
    )
    assert (len(report["overrides"]), report["service_factor"]) == (2, 0)


def test_readiness_and_metrics_tell_the_truth(api):
    def metrics():
        families = text_string_to_metric_families(api("GET", "/metrics", None).text)
        return {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}

    assert api("GET", "/readyz", None).status_code == 200
    assert metrics()["oxyplan_level_nm3",] == pytest.approx(api.rig.plant.level_nm3)
    api.rig.plant.spoil("holder.level")
    api.rig.step(MINUTE)
    answer = api("GET", "/readyz", None)
    assert (answer.status_code, answer.json()["faults"]) == (503, ["the level cannot be trusted"])
    assert (metrics()["oxyplan_ready",], metrics()["oxyplan_alarms", "level_unknown"]) == (0, 1)
    assert api("GET", "/healthz", None).status_code == 200
