"""The actuators' rules, checked period by period without the planner's own code."""

from pytest import approx


def assert_path_is_lawful(path, live, low, high, step, fixed, caps):
    """`caps` is None in the periods in which the whole range is available."""
    slack = 1e-6 * (1 + high)
    before, was_down = live, False
    for value, pinned, cap in zip(path, fixed, caps, strict=True):
        top = high if cap is None else min(high, cap)
        assert cap is None or value <= cap + slack
        if pinned is not None:
            assert value == approx(pinned if cap is None else min(pinned, cap), abs=slack)
        elif top < low:
            assert value == approx(cap, abs=slack)
        elif was_down:
            assert value == approx(low, abs=slack)
        elif before is None:
            assert low - slack <= value <= top + slack
        elif cap is not None and before - step > cap:
            assert value == approx(cap, abs=slack)
        else:
            assert abs(value - before) <= step + slack
            # In range, or on its way there at full speed.
            assert min(low, before + step) - slack <= value <= max(top, before - step) + slack
        before, was_down = value, top < low


def assert_loads_are_lawful(case, loads):
    for asu in case.asus:
        shares = asu.availability or [1] * case.periods
        caps = [None if share == 1 else share * asu.max for share in shares]
        fixed = asu.fixed or [None] * case.periods
        assert_path_is_lawful(loads[asu.name], asu.load, asu.min, asu.max, asu.ramp, fixed, caps)


def assert_rates_are_lawful(case, rates, envelope=None):
    free = [None] * case.periods
    for each in case.furnaces:
        low, high = each.min_rate, each.max_rate
        if envelope:
            low, high = envelope.rates[each.name].low, envelope.rates[each.name].high
        fixed = each.fixed or free
        assert_path_is_lawful(rates[each.name], each.rate, low, high, each.rate_step, fixed, free)
