"""The choice among redundant servers, and the check on sequence numbers. No server is needed."""

import pytest

from oxyplan_adapters.opcua.health import ServerHealth
from oxyplan_adapters.opcua.redundancy import ServerSet
from oxyplan_adapters.opcua.sequence import SequenceCheck


class Pair(ServerSet):
    """The first server is in use."""

    def __init__(self, *levels):
        super().__init__(["a", "b"], lambda: self.now)
        self.now, self.in_use = 0.0, self.all[0]
        for server, level in zip(self.all, levels, strict=True):
            server.health = ServerHealth(service_level=level)


@pytest.mark.parametrize(
    ("in_use", "standby", "leaves"),
    [(200, 255, False), (199, 200, True), (100, 149, False), (100, 150, True), (2, 1, False)],
)
def test_a_server_is_left_only_if_it_is_degraded_and_the_other_is_clearly_better(
    in_use, standby, leaves
):
    pair = Pair(in_use, standby)
    assert pair.should_leave(pair.in_use) == leaves


def test_a_server_that_keeps_failing_waits_longer_each_time_until_it_has_served_a_while():
    pair, waits = Pair(100, 255), []
    for served_seconds in (0, 5, 0, 0, 0, 3600, 0):
        pair.note_failure(pair.all[1], served_seconds)
        failed = pair.now
        while not pair.should_leave(pair.in_use):
            assert pair.standby_warning()
            pair.now += 1
        waits.append(pair.now - failed)
    assert waits == [0, 10, 60, 600, 600, 0, 0]


def test_a_cold_standby_that_refuses_oxyplan_is_still_a_fault():
    pair = Pair(255, 255)
    pair.in_use.health = ServerHealth(service_level=255, cold_redundancy=True)
    standby = pair.all[1]
    standby.health, standby.fault, standby.refused = None, "the server refused the user", True
    assert "refused the user" in pair.standby_warning()


def test_a_state_that_the_standard_does_not_name_is_a_fault():
    assert ServerHealth(state=42).fault == "the server's state is 42"


@pytest.mark.parametrize(
    ("messages", "whole"),
    [
        ("k1 d1 k2 k2 d2 d3 k4", True),
        ("k0 d1 k1 k1 d2 d3 k3", True),
        ("k1 d2 k3 k4 d5 d6 k7", True),
        ("d1 k2 d2 k2 k0 d3", True),
        ("d4294967295 k1 d1 d2", True),
        ("d1 d3", False),
        ("d1 k3", False),
        ("k1 k2 k2", False),
        ("d1 k2 d2 k3 k4", False),
        ("d1 k1 k2", False),
        ("d1 k2 k3 d4 k6", False),
    ],
)
def test_a_lost_message_is_noticed_however_keep_alives_are_numbered(messages, whole):
    """Each is a data message (d) or a keep-alive (k), with its number."""
    check = SequenceCheck()
    *before, last = (check.accepts(int(m[1:]), m[0] == "d") for m in messages.split())
    assert (all(before), last) == (True, whole)
