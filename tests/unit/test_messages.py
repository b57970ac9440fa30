import copy
import json
import pickle

import numpy as np
import pytest

from oxyplan.errors import RefusedError
from oxyplan.messages import Phrase, Text, code_of
from oxyplan.messages.phrase import fill
from oxyplan.optimise.explain.wording import when, when_in_brief
from oxyplan.records import Record
from tests.support.cases import plain_case

OUT = Phrase("test.out", "{names} is out", "{names} are out")
LOSS = Phrase("test.loss", "{cause:capital}, so {lost:volume} will be lost.")


class Note(Record):
    text: Text
    others: tuple[Text, ...] = ()
    perhaps: Text | None = None


def loss():
    return LOSS(cause=OUT(names=["a1", "a2", "a3"], count=3), lost=np.float64(12_345.6))


def test_a_message_is_its_english_sentence():
    assert loss() == "A1, a2 and a3 are out, so 12,300 Nm³ will be lost."
    assert OUT(names=["ASU1"], count=1) == "ASU1 is out"


@pytest.mark.parametrize(
    "carry",
    [
        lambda message: pickle.loads(pickle.dumps(message)),
        copy.deepcopy,
        lambda message: str(pickle.loads(pickle.dumps(RefusedError(message)))),
        lambda message: Note.model_validate_json(Note(text=message).stored_json()).text,
        lambda message: Note(**Note(text="", others=(message,)).model_dump()).others[0],
    ],
)
def test_a_message_keeps_its_code_and_parameters(carry):
    carried = carry(loss())
    assert carried == loss() and LOSS.matches(carried)
    assert carried.parameters["lost"] == 12_345.6
    assert carried.parameters["cause"].parameters["names"] == ("a1", "a2", "a3")


def test_public_json_holds_strings():
    note = Note(text=loss(), perhaps=loss())
    expected = {"text": loss().english, "others": [], "perhaps": loss().english}
    assert json.loads(note.model_dump_json()) == note.model_dump(mode="json") == expected
    assert Note.model_json_schema(mode="serialization")["properties"]["text"]["type"] == "string"


def test_a_sentence_stored_as_text_stays_text():
    note = Note.model_validate_json('{"text": "ASU2 is {out}"}')
    assert note.text == "ASU2 is {out}" and code_of(note.text) is None


def test_braces_in_a_name_are_not_a_placeholder():
    assert OUT(names="{count}", count=1) == "{count} is out"


def test_a_cause_that_brings_its_own_full_stop_does_not_double_it():
    assert fill("No link: {fault}.", {"fault": "It timed out."}, str) == "No link: It timed out."


def test_a_code_has_one_meaning():
    with pytest.raises(ValueError, match="declared twice"):
        Phrase("test.out", "something else")


@pytest.mark.parametrize(
    ("kind", "value", "shown"),
    [
        ("volume", 0.3, "less than 1 Nm³"),
        ("volume", -0.2, "0 Nm³"),
        ("flow", 20_049.0, "20,000 Nm³/h"),
        ("share", 0.126, "13 %"),
        ("share", 0.004, "0.4 %"),
        ("duration", 45, "45 s"),
        ("duration", 5400, "90 min"),
        ("duration", 7190, "2 h"),
        ("duration", 7800, "2 h 10 min"),
        ("money", (1234.5, "EUR"), "1,230 EUR"),
        ("or", (1, 2, 3), "1, 2 or 3"),
        ("clauses", ("a", "b", "c"), "a; b; c"),
        (",.0f", 20_049.0, "20,049"),
    ],
)
def test_each_kind_of_parameter_is_shown(kind, value, shown):
    assert fill(f"{{x:{kind}}}", {"x": value}, str) == shown


@pytest.mark.parametrize(
    ("periods", "in_full", "in_brief"),
    [
        ("0100", "around 06:15", "around 06:15"),
        ("0110", "from 06:15 to 06:45", "from 06:15 to 06:45"),
        ("1011", "around 06:00 and from 06:30 on", "at times (first around 06:00)"),
    ],
)
def test_periods_are_told_by_the_clock(periods, in_full, in_brief):
    case = plain_case(4, period_labels=["06:00", "06:15", "06:30", "06:45"])
    applies = np.array([flag == "1" for flag in periods])
    assert (when(case, applies), when_in_brief(case, applies)) == (in_full, in_brief)
