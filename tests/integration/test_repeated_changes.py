"""A change that comes again with its Idempotency-Key is answered again, and made once."""

import asyncio

from tests.integration.test_api import api  # noqa: F401 - a fixture

# ruff: noqa: F811

KEY = {"Idempotency-Key": "one"}
NOTE = {"text": "Watch BF2."}


def test_a_change_is_made_once_for_each_user_and_key(api):
    async def twice_at_once():
        return await asyncio.gather(
            *(api.request("POST", "plans", headers=KEY, json={}) for _ in "12")
        )

    assert [answer.json()["id"] for answer in api.rig.wait_for(twice_at_once())] == [2, 2]
    reused = api("POST", "notes", headers=KEY, json=NOTE)
    assert (reused.status_code, "another request" in reused.text) == (422, True)
    for _ in range(2):
        assert api("POST", "notes", "admin", KEY, json=NOTE).is_success
    assert len(api.rig.audit("note.added")) == 1
    api("POST", "notes", "admin", json=NOTE)
    assert len(api.rig.audit("note.added")) == 2

    assert api("POST", "notes", None, KEY, json=NOTE).status_code == 401
    assert api("POST", "notes", headers={"Idempotency-Key": ""}, json=NOTE).status_code == 422
    too_large = api("POST", "notes", headers=KEY, content=chunks(b" " * 2**17))
    assert too_large.status_code == 413


def test_a_stop_is_always_carried_out_and_a_refusal_may_be_tried_again(api):
    for _ in range(2):
        api("POST", "stop", headers=KEY)
        assert api("GET", "status").json()["stopped_by"] == "operator1"
        api("POST", "resume", headers=KEY, json={"reason": "all is well"})

    assert api("POST", "plans/2/approve", headers=KEY).status_code == 404
    api("POST", "plans", json={})
    assert api("POST", "plans/2/approve", headers=KEY).status_code == 200


async def chunks(body):
    yield body
