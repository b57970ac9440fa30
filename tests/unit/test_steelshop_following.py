"""How far the shop follows advice, measured from its heat plans alone."""

from random import Random

import pytest

from oxyplan.shop.advice import carry_forward, unchanged
from oxyplan.shop.following import Following, expected_blows
from oxyplan.shop.rules import ShopRules
from tests.support.shops import ORIGIN, edited, heat, plan_of

BLOW = "H", "DC"


def advised(heats, minutes):
    own = unchanged(heats, now=ORIGIN)
    tasks = [
        t.model_copy(update={"start": t.start + minutes, "end": t.end + minutes})
        if t.oxygen_nm3
        else t
        for t in own.tasks
    ]
    return own.model_copy(update={"tasks": tuple(tasks)})


def measured(shop, blows=150, following=None):
    """`shop` turns the minutes advised into the blow's listed and actual moves."""
    random, following = Random(1), following or Following()
    heats = plan_of(heat("H", 60, casting={"start": 150}))
    for _ in range(blows):
        advice = advised(heats, move := random.randint(-10, 10))
        listed, actual = shop(move, random)
        revisions = [{"start": 60 + listed}]
        revisions += [] if actual is None else [revisions[0] | {"actual_start": 60 + actual}]
        for revision, minute in zip([revisions[0], revisions[-1]], (30, 100), strict=True):
            revised = edited(heats, {BLOW: revision})
            before, advice = (
                advice,
                carry_forward(advice, revised, ShopRules(), now=ORIGIN + 60 * minute),
            )
            following = following.after(before, advice, revised)
    return following


@pytest.mark.parametrize(
    ("shop", "least", "most"),
    [
        (lambda move, r: (0, move + r.randint(0, 4)), 0.9, 1),
        (lambda move, r: (move, move), 0.9, 1),
        (lambda move, r: (move, None), 0.9, 1),
        (lambda move, r: (0, move * r.randint(0, 1)), 0.3, 0.6),
        (lambda move, r: (0, r.randint(0, 12)), 0, 0),
        (lambda move, r: (slip := r.randint(-4, 9), slip + r.randint(0, 4)), 0, 0),
        (lambda move, r: (0, None), 0, 0),
    ],
    ids=[
        "follows, a little late",
        "its MES takes the advice over",
        "the same, with no actual times",
        "follows every other time",
        "is late whatever it is told",
        "keeps revising its own times",
        "reports nothing",
    ],
)
def test_following_is_measured(shop, least, most):
    assert least <= measured(shop).share <= most


def test_nothing_is_assumed_at_first_and_a_shop_that_stops_following_is_found_out():
    assert Following().share == 0
    keen = measured(lambda move, r: (0, move), blows=15)
    assert keen.share > 0.6
    assert measured(lambda move, r: (0, 0), blows=60, following=keen).share == 0


def test_a_blow_is_expected_between_its_listed_time_and_the_advice_until_it_has_begun():
    heats = plan_of(heat("H", 60, casting={"start": 150}))
    advice = advised(heats, 8)
    for following, minute in ((0, 60), (0.5, 64), (1, 68), (None, 68)):
        assert expected_blows(advice, heats, following)[0].start == ORIGIN + 60 * minute
    begun = edited(heats, {BLOW: {"actual_start": 71}})
    [blow] = expected_blows(
        carry_forward(advice, begun, ShopRules(), now=ORIGIN + 4500), begun, 0.5
    )
    assert (blow.start, blow.begun, blow.actual_end) == (ORIGIN + 60 * 71, True, None)


def test_overlapping_and_overdue_blows_are_expected_as_they_are_listed():
    heats = plan_of(heat("A", 0, blow={"actual_start": 5}), heat("B", 20), heat("C", 40))
    blows = expected_blows(unchanged(heats, now=ORIGIN + 3000), heats, 0)
    assert [((b.start - ORIGIN) / 60, b.begun) for b in blows] == [
        (5, True),
        (20, False),
        (40, False),
    ]
