"""Each cause that a plan or a trim states is borne out by its own numbers."""

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pytest import approx

from oxyplan.optimise.plan.envelope import envelope_for
from oxyplan.optimise.plan.planner import make_plan
from oxyplan.optimise.trim.records import Observed, TrimState
from oxyplan.optimise.trim.trim import trim
from tests.support.cases import asu, holder, plain_case, random_cases

PER_HOUR = 4
# A lull, and then a peak that the slow ASU3 must start to rise for at once.
LULL_THEN_PEAK = plain_case(
    16,
    asus=[asu("ASU1", load=15_000, ramp=1500), asu("ASU3")],
    gasholder=holder(level=45_000),
    furnaces=[],
    other=[0] * 16,
    scenarios=[{"name": "S", "demand": [27_000] * 5 + [47_000] * 6 + [36_000] * 5}],
    deviation=0.02,
)


def stated_causes(plan):
    """Whether it is a surplus, its period, and the cause."""
    for sentence in plan.explanation:
        if sentence.code == "remedy.gap_and_causes":
            gap = sentence.parameters["gap"]
            period = gap.parameters["when"].parameters["number"] - 1
            for cause in sentence.parameters["causes"]:
                yield gap.code == "remedy.surplus", period, cause


def bound(case, plan, unit, period, surplus):
    """The lowest load that an ASU could have gone to in that period, or else the highest."""
    loads = plan.loads[unit.name]
    before = loads[period - 1] if period else unit.load
    share = unit.availability[period] if unit.availability else 1
    if (unit.fixed and unit.fixed[period] is not None) or not unit.ramp or share < 1:
        return loads[period]
    if before is None:
        return unit.min if surplus else unit.max
    return max(unit.min, before - unit.ramp) if surplus else min(unit.max, before + unit.ramp)


def test_a_surplus_is_not_blamed_on_one_asu_s_minimum_while_another_is_raised():
    plan = make_plan(LULL_THEN_PEAK)
    assert plan.loads["ASU1"][3] == 15_000 and plan.loads["ASU3"][4] > plan.loads["ASU3"][2]
    assert [cause for surplus, _, cause in stated_causes(plan) if surplus] == [
        "the plan must also allow for a shortage later",
        "the holder starts high, at 45,000 Nm³",
        "the plan raises ASU1 to 66,000 Nm³/h and ASU3 to 73,200 Nm³/h",
    ]


@settings(max_examples=80, deadline=None, derandomize=True)
@given(random_cases() | random_cases(upsets=False))
@example(LULL_THEN_PEAK)
def test_each_cause_in_a_plan_is_true_of_it(case):
    plan = make_plan(case)
    for surplus, period, cause in stated_causes(plan):
        facts, sign, so_far = cause.parameters, 1 if surplus else -1, slice(period + 1)
        match cause.code.rpartition(".")[2]:
            case "units_are":
                check_limit(case, plan, period, surplus, **facts)
            case "raises" | "lowers" as move:
                assert surplus == (move == "raises")
                for each in (load.parameters for load in facts["loads"]):
                    loads = plan.loads[each["name"]][so_far]
                    assert each["flow"] == approx(PER_HOUR * loads[-1])
                    assert sign * loads[-1] > min(sign * load for load in loads)
            case "not_at_minimum" | "not_at_maximum":
                for unit in (unit for unit in case.asus if unit.name in facts["names"]):
                    limit = unit.min if surplus else unit.max
                    assert any(sign * (load - limit) > 0 for load in plan.loads[unit.name][so_far])
            case "starts_high" | "starts_low":
                middle = (case.gasholder.min + case.gasholder.max) / 2
                assert sign * (case.gasholder.level - middle) > 0
            case "shortage_later" | "surplus_later":
                later = np.array([plan.level, plan.protection])[:, period + 1 :]
                limit = case.gasholder.min if surplus else case.gasholder.max
                assert (sign * (later[0] - limit) - later[1] <= 1e-3 * case.gasholder.max).any()
            case other:
                assert other == "lesser_cost"


def check_limit(case, plan, period, surplus, names, state, count):
    """Unless it was imposed on the plan, no ASU may have had room to help."""
    state, so_far = state.code.rpartition(".")[2].removesuffix("_flow"), slice(period + 1)
    for unit in (unit for unit in (*case.asus, *case.furnaces) if unit.name in names):
        if state in ("out", "derated"):
            assert not surplus and min(unit.availability[so_far]) < 1
        elif state in ("fixed_load", "fixed_rate", "no_ramp"):
            low, high = (
                (unit.min, unit.max) if unit in case.asus else (unit.min_rate, unit.max_rate)
            )
            held = any(each is not None for each in (unit.fixed or ())[so_far])
            assert held or low == high or not unit.ramp
        else:
            path = np.array((plan.loads | plan.rate_paths)[unit.name][so_far])
            assert is_so(state, unit, path, surplus), state
            for each in case.asus:
                room = plan.loads[each.name][period] - bound(case, plan, each, period, surplus)
                assert (room if surplus else -room) <= 1e-5 * (1 + each.max), (state, each.name)


def is_so(state, unit, path, surplus):
    moves = np.diff(path, prepend=getattr(unit, "load", None) or 0)
    match state:
        case "minimum_load" | "maximum_load":
            return np.isclose(path, unit.min if surplus else unit.max, 1e-5, 1e-5).any()
        case "minimum_rate" | "maximum_rate":
            return np.isclose(path, unit.max_rate if surplus else unit.min_rate, 1e-5).any()
        case "falling" | "rising":
            return np.isclose(moves, -unit.ramp if surplus else unit.ramp, 1e-3, 1e-5).any()
        case "above_maximum" | "below_minimum":
            return (path > unit.max if surplus else path < unit.min).any()
        case "stepping_up" | "stepping_down":
            return bool(unit.fixed) or (np.diff(path) * (1 if surplus else -1) >= -1e-9).all()


def trimmed(case, level, loads):
    rates = {furnace.name: 1.0 for furnace in case.furnaces}
    nothing = Observed(furnaces=dict.fromkeys(rates, ()), steel=(), other=())
    state = TrimState(period=0, level=level, loads=loads, rates=rates, observed=nothing)
    return trim(case, envelope_for(case, make_plan(case)), state)


def test_supply_that_falls_with_a_derated_asu_is_not_put_down_to_demand():
    derated = asu(availability=[0.85] * 2 + [1] * 10)
    case = plain_case(asus=[derated, asu("ASU2")])
    reason = trimmed(case, 30_000, {"ASU1": 18_000, "ASU2": 18_000}).reason
    assert reason.endswith("because ASU1 must come within its allowed range.")


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.integers(10_000, 50_000),
    st.lists(st.sampled_from([21_000, 23_500, 24_000, 24_500, 27_000]), min_size=3, max_size=3),
    st.lists(st.sampled_from([17_000, 18_000, 19_000]), min_size=2, max_size=2),
    st.sampled_from([0, 1, 30]),
    st.sampled_from([{}, {}, {"availability": [0.86] * 12}, {"fixed": [18_500] * 12}]),
)
def test_each_cause_in_a_trim_is_true_of_it(level, shop, loads, reward, upset):
    case = plain_case(
        asus=[asu(**upset), asu("ASU2")],
        scenarios=[{"name": "S", "demand": np.repeat(shop, 4).tolist()}],
        weights={"production": reward},
    )
    result = trimmed(case, level, dict(zip(("ASU1", "ASU2"), loads, strict=True)))
    if result.reason.code != "trim.move":
        assert result.holds == (result.reason.code not in ("trim.vents", "trim.makes_up"))
        return
    move, cause = (result.reason.parameters[part] for part in ("move", "cause"))
    moves = [result.loads[name][0] - at for name, at in zip(result.loads, loads, strict=True)]
    demand, sign = np.array(result.demand), -1 if move.code == "trim.supply_down" else 1
    if move.code.startswith("trim.supply"):
        assert sign * move.parameters["flow"] == approx(PER_HOUR * sum(moves))
        is_forced = "fixed" in upset or ("availability" in upset and loads[0] > 17_200)
        if is_forced and sign * moves[1] <= 0:
            assert cause.code in ("trim.cause.forced", "trim.cause.held")
    elif move.code.startswith("trim.furnaces"):
        demand, sign = np.repeat(shop, 4) + 12_000, 1 if result.rates["BF1"][0] < 1 else -1
    left_alone, target = level + np.cumsum(sum(loads) - demand), case.gasholder.target
    match cause.code.rpartition(".")[2]:
        case "low" | "high" | "below_target" | "above_target":
            assert sign * (target - level) > 0
        case "peak" | "lull" | "fills" as kind:
            period = cause.parameters["when"].parameters["number"] - 1
            assert (kind == "peak") == (sign > 0)
            assert sign * left_alone[period] < min(sign * level, sign * target)
            assert kind != "lull" or min(np.repeat(shop, 4)[: period + 1]) < np.mean(shop)
        case "forced" if move.code.startswith("trim.furnaces"):
            allowed = envelope_for(case, make_plan(case)).rates["BF1"]
            assert allowed.high < 1 if sign > 0 else allowed.low > 1
        case "forced" | "held":
            assert upset and sign * moves[0] > 0
        case other:
            assert other in ("best", "limits")
