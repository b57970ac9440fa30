"""Whatever happens in whatever order, no alarm goes unheard."""

from random import Random
from unittest.mock import Mock

import pytest

from oxyplan.messages import Phrase
from oxyplan.safety.alarms import Code
from oxyplan.service.state.alarm_board import AlarmBoard
from oxyplan_adapters.clocks import SteppedClock

MESSAGES = Phrase("test.one", "One."), Phrase("test.other", "Other.")
ABOUT = [
    *((code, "") for code in (Code.LINK_DOWN, Code.WRITING_STOPPED, Code.SECOND_WRITER)),
    *((code, "") for code in (Code.LEVEL_LIMIT, Code.LOSS_AHEAD, Code.HEARTBEAT_FAILED)),
    *((Code.SIGNAL_BAD, f"ASU1.{signal}") for signal in ("flow", "setpoint", "remote")),
    *((code, "ASU1") for code in (Code.ASU_OUT, Code.LOOP_LOCAL, Code.WRITE_FAILED)),
    (Code.LOOP_LOCAL, "BF1"),
]


class Room:
    def __init__(self):
        self.clock, self.heard, self.holding = SteppedClock(1e9), {}, {}
        recorder = Mock(**{"store.get.return_value": None})
        self.board = AlarmBoard(recorder, self.clock, self)

    def notify(self, alarm, event):
        assert event == "raised" or alarm.id in self.heard
        self.heard[alarm.id] = event

    def cycle(self, seconds):
        self.clock.advance(seconds)
        for code, subject in ABOUT:
            self.board.set(code, self.holding.get((code, subject)), subject)
        self.board.advance()


def test_what_follows_from_a_consequence_is_put_under_the_first_cause():
    room = Room()
    for code, subject in ABOUT[2], ABOUT[1], ABOUT[-1]:
        room.board.set(code, "text", subject)
    first, *others = room.board.listed()
    assert first.code is Code.SECOND_WRITER
    assert [alarm.caused_by for alarm in others] == [first.id, first.id]


def test_a_trip_s_effect_is_quiet_only_while_it_is_expected():
    room = Room()
    room.board.set(Code.LEVEL_LIMIT, "text", expected=True)
    assert not room.board.active(Code.LEVEL_LIMIT).muted  # there is no trip to put it under
    room.board.set(Code.ASU_OUT, "text", "ASU1")
    room.board.set(Code.SHORTAGE_AHEAD, "text", expected=True)
    assert room.board.active(Code.SHORTAGE_AHEAD).id not in room.heard
    room.board.acknowledge_all(None, "operator1")
    room.board.set(Code.SHORTAGE_AHEAD, "text")
    worse = room.board.listed()[0]
    assert (worse.code, worse.muted, room.heard[worse.id]) == ("shortage_ahead", False, "raised")


@pytest.mark.parametrize(("minutes", "sounds"), [(10, False), (61, True)])
def test_an_expected_effect_soon_after_a_trip_is_listed_as_seen(minutes, sounds):
    room = Room()
    room.board.set(Code.ASU_OUT, "text", "ASU1")
    room.board.acknowledge_all(None, "operator1")
    room.board.set(Code.ASU_OUT, None, "ASU1")
    room.clock.advance(60 * minutes)
    room.board.set(Code.LEVEL_LIMIT, "text", expected=True)
    [empty] = room.board.listed()
    assert (empty.acknowledged_by is None, empty.id in room.heard) == (sounds, sounds)


@pytest.mark.parametrize(
    ("code", "subjects"),
    [
        (Code.LOOP_LOCAL, ["ASU1", "ASU2", "BF1"]),
        (Code.SIGNAL_BAD, ["ASU1.flow", "ASU1.remote", "ASU1.setpoint"]),
    ],
)
def test_shelving_the_first_of_a_kind_leaves_the_others_sounding(code, subjects):
    board = Room().board
    board.set(Code.LINK_DOWN, "text")
    for subject in subjects:
        board.set(code, "text", subject)
    board.set(Code.LINK_DOWN, None)
    board.advance()
    for subject in subjects:
        [sounding] = [alarm for alarm in board.listed() if alarm.active and not alarm.muted]
        assert (sounding.subject, sounding.acknowledged_by) == (subject, None)
        board.shelve(sounding.id, 30, "operator1", "known")
        board.advance()


@pytest.mark.parametrize("seed", range(5))
def test_every_fault_that_lasts_is_heard_or_lies_under_one_that_was(seed):
    room, random = Room(), Random(seed)
    for _ in range(150):
        for about in random.sample(ABOUT, 2):
            room.holding[about] = random.choice([None, None, *(each() for each in MESSAGES)])
        if (listed := room.board.listed()) and random.random() < 0.3:
            room.board.acknowledge(random.choice(listed).id, "operator1")
        elif listed and random.random() < 0.1:
            room.board.shelve(random.choice(listed).id, 2, "operator1", "known")
        room.cycle(random.choice([1, 40]))
        if random.random() < 0.3:
            room.cycle(130)
            active = {alarm.id: alarm for alarm in room.board.listed() if alarm.active}
            holding = {about for about, message in room.holding.items() if message}
            assert sorted((a.code, a.subject) for a in active.values()) == sorted(holding)
            assert {id for id, event in room.heard.items() if event == "raised"} <= active.keys()
            for alarm in active.values():
                first = active[alarm.caused_by or alarm.id]
                assert first.id in room.heard and not first.muted
                assert (first.severity, alarm.severity) != ("warning", "critical")
