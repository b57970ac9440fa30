"""Totalisers and the heartbeat's node, as timelines. No server is needed."""

from itertools import pairwise

import pytest

from oxyplan.errors import PlantError
from oxyplan.plant.signals import Quality, Sample
from oxyplan.plant.tags import FlowTag
from oxyplan_adapters.opcua.derived import TotaliserFlow
from oxyplan_adapters.opcua.heartbeat import HeartbeatNode


def flows(totals, usual=(2_000, 20_000), high=64_000):
    """A totaliser's flow at each second. A total that repeats is not sent."""
    meter = TotaliserFlow(FlowTag(node="i=1", unit="Nm3").signal("user", "flow", 0, high, usual))
    shown = []
    for second, (before, total) in enumerate(pairwise([None, *totals])):
        sent = [Sample("user.total", second, total, Quality.GOOD)] if total != before else []
        meter.update(sent, second)
        shown.append(meter.latest and meter.latest.value)
    return shown


@pytest.mark.parametrize(
    "totals",
    [
        [(65_500 + 2 * second) % 65_536 for second in range(60)],
        [2 * second + (900_000 if second < 30 else -60) for second in range(60)],
        [0 if second == 30 else 900_000 + 2 * second for second in range(60)],
        [120 * ((second + 55) // 60) for second in range(400)],
    ],
    ids=["rolls over", "is reset", "reads zero once", "is sent each minute"],
)
def test_a_steady_flow_stays_steady_whatever_its_totaliser_does(totals):
    assert set(flows(totals)) == {None, 7_200}


def test_a_converters_totaliser_gives_zero_between_blows_and_its_flow_in_one():
    totals = [500] * 60 + [500 + 10 * second for second in range(1, 61)] + [1_100] * 20
    shown = flows(totals, usual=None, high=200_000)
    assert (shown[10], shown[59], shown[80], shown[-1]) == (0, 0, 36_000, 0)
    assert max(flow or 0 for flow in shown) < 50_000


class Node:
    def __init__(self, rest=0, lag=0):
        self.now = 0.0
        self.heartbeat = HeartbeatNode(2, 10, 5, lambda: self.now, lambda: lag)
        self.show(rest)

    def show(self, value, quality=Quality.GOOD):
        self.heartbeat.observe(Sample("heartbeat.counter", self.now, value, quality))

    def wait(self, seconds):
        self.now += seconds
        return self.heartbeat.other_writer


def test_it_listens_before_it_beats_and_again_after_a_long_outage():
    node = Node(rest=1234)
    assert (node.wait(4), node.wait(3)) == ("unknown", "none")
    for outage, verdict in ((1, "none"), (20, "unknown")):
        value = node.heartbeat.next_value("Int16")
        node.show(None, Quality.GAP)
        node.wait(outage)
        node.show(value)
        assert node.wait(0) == verdict


def test_late_echoes_and_one_odd_value_are_no_writer_but_a_second_count_is():
    node, sent = Node(), []
    for _ in range(10):
        sent.append(node.heartbeat.next_value("Int32"))
        for value in (sent[-1], sent[-3:][0]):
            node.show(value)
        assert node.wait(2) == "none"
    node.show(30_000)
    node.heartbeat.next_value("Int32")
    assert node.wait(2) == "none"
    node.show(30_001)
    assert node.wait(0) == "heard"


@pytest.mark.parametrize(("type_name", "highest"), [("Byte", 255), ("SByte", 127)])
def test_a_count_stays_within_its_type_and_skips_zero(type_name, highest):
    heartbeat = Node().heartbeat
    assert {heartbeat.next_value(type_name) for _ in range(600)} == set(range(1, highest + 1))


def test_it_has_not_listened_while_the_node_was_bad():
    node = Node(rest=None)
    node.wait(4)
    node.show(1234)
    assert (node.wait(4), node.wait(3)) == ("unknown", "none")


def test_its_own_counts_are_no_writer_though_a_gateway_shows_them_late():
    node = Node()
    sent = [node.heartbeat.next_value("Int16") for _ in range(3)]
    node.wait(12)
    for value in sent:
        node.show(value)
    assert node.wait(0) == "none"


@pytest.mark.parametrize(("rest", "words"), [(77, "stays at 77"), (None, "no good value")])
def test_a_node_that_ignores_the_beats_is_a_failure(rest, words):
    node = Node(rest)
    for _ in range(6):
        node.heartbeat.next_value("Int16")
        node.heartbeat.require_echo()
        node.wait(2)
    with pytest.raises(PlantError, match=words):
        node.heartbeat.require_echo()


def test_a_server_that_reports_late_is_listened_to_for_longer_and_its_echoes_are_known():
    node = Node(rest=77, lag=20)
    assert (node.wait(24), node.wait(3)) == ("unknown", "none")
    sent = []
    for _ in range(12):
        sent.append(node.heartbeat.next_value("Int16"))
        node.wait(2)
        node.heartbeat.require_echo()
    for value in sent:
        node.show(value)
    assert node.wait(0) == "none"


def test_counts_that_a_lagging_source_clock_squeezes_together_give_no_false_flow():
    meter = TotaliserFlow(FlowTag(node="i=1", unit="Nm3").signal("user", "flow", 0, 64_000))
    shown = []
    for second in range(60):
        # Until the source's clock passes the time of connecting, samples are dated 2 ms apart.
        time = max(second - 30, second * 0.002)
        shown += meter.update([Sample("user.total", time, 2 * second, Quality.GOOD)], second)
    assert shown
    assert [each.value for each in shown] == pytest.approx([7_200] * len(shown), rel=0.02)
