"""Cases for tests: a plain one to vary by hand, and random ones."""

from hypothesis import strategies as st

from oxyplan.plant.case import Case

PERIODS = 12


def asu(name="ASU1", **changes):
    return {"name": name, "min": 15_000, "max": 20_000, "ramp": 300, "load": 18_000, **changes}


def furnace(name="BF1", periods=PERIODS, **changes):
    return {"name": name, "min_rate": 0.8, "max_rate": 1.2, "demand": [10_000] * periods, **changes}


def holder(**changes):
    return {"min": 6_000, "max": 54_000, "target": 30_000, "level": 30_000, **changes}


def scenario(name="steady", demand=24_000, periods=PERIODS, **changes):
    return {"name": name, "demand": [demand] * periods, **changes}


def plain_case(periods=PERIODS, **changes):
    """In balance as it stands: two ASUs make 36,000 Nm³ a period, and 36,000 is drawn."""
    document = {
        "asus": [asu("ASU1"), asu("ASU2")],
        "gasholder": holder(),
        "furnaces": [furnace(periods=periods)],
        "other": [2_000] * periods,
        "scenarios": [scenario(periods=periods)],
    }
    return Case.model_validate(document | changes)


def _between(low, high):
    """In hundredths of the interval, which finds ties and limits more often than floats do."""
    return st.integers(0, 100).map(lambda step: min(low + (high - low) * step / 100, high))


def _maybe(strategy):
    return st.none() | strategy


def _series(strategy, periods):
    return st.lists(strategy, min_size=periods, max_size=periods)


@st.composite
def _asus(draw, name, size, periods, upsets):
    low = draw(_between(0.3 * size, size))
    document = {"name": name, "min": low, "max": size, "ramp": draw(_between(0, 0.1 * size))}
    document["load"] = draw(_maybe(_between(0, 1.2 * size) if upsets else _between(low, size)))
    if upsets:
        shares = st.sampled_from([1, 1, 1, 1, 0.9, 0.5, 0])
        document["availability"] = draw(_maybe(_series(shares, periods)))
        document["fixed"] = draw(_maybe(_series(_maybe(_between(0, 1.1 * size)), periods)))
    return document


@st.composite
def _furnaces(draw, name, size, periods, upsets):
    document = {
        "name": name,
        "min_rate": draw(_between(0.6, 1)),
        "max_rate": draw(_between(1, 1.3)),
        "rate_step": draw(_between(0, 0.1)),
        "demand": draw(_series(_between(0.2 * size, size), periods)),
    }
    if upsets:
        document["rate"] = draw(_maybe(_between(0.5, 1.5)))
        document["deviation"] = draw(_maybe(_between(0, 0.2)))
        document["fixed"] = draw(_maybe(_series(_maybe(_between(0, 1.5)), periods)))
    return document


@st.composite
def random_cases(draw, upsets=True):
    """`upsets` adds outages, fixed values, setpoints out of range, and the other live inputs."""
    periods = draw(st.sampled_from([1, 2, 5, 9]))
    unit = draw(st.sampled_from([1, 20_000, 1e6]))
    sizes = draw(st.lists(_between(unit / 2, unit), min_size=1, max_size=3))
    supply, furnaces = 0.85 * sum(sizes), draw(st.integers(0, 2))
    top = draw(_between(0.5 * supply, 4 * supply))
    steel = _series(_between(0.45 * supply, 0.9 * supply), periods)
    document = {
        "asus": [draw(_asus(f"ASU{n}", size, periods, upsets)) for n, size in enumerate(sizes)],
        "gasholder": {
            "min": 0.1 * top,
            "max": top,
            "target": draw(_between(0.2 * top, 0.9 * top)),
            "level": draw(_between(0, 1.1 * top)),
        },
        "furnaces": [
            draw(_furnaces(f"BF{n}", 0.25 * supply, periods, upsets)) for n in range(furnaces)
        ],
        "other": draw(_series(_between(0, 0.1 * supply), periods)),
        "scenarios": [
            {"name": f"S{n}", "demand": draw(steel)} for n in range(draw(st.integers(1, 3)))
        ],
        "deviation": draw(_between(0, 0.2)),
        "risk": draw(_between(0, 0.5)),
        "budget_cap": draw(_between(0, 1)),
        "weights": {
            "production": draw(st.sampled_from([1, 0, 30])),
            "deviation": draw(st.sampled_from([2, 0, 50])),
            "imbalance": draw(st.sampled_from([20, 0, 1000])),
        },
    }
    if upsets:
        document["tariff"] = draw(_maybe(_series(_between(-1, 3), periods)))
    return Case.model_validate(document)
