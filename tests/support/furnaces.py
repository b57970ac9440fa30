"""Generated histories of a user's oxygen flow, in Nm³/h."""

import numpy as np
from scipy.signal import lfilter

from oxyplan.plant.series import Series

HOUR = 3600
SHIFT = 8 * HOUR
DAY = 24 * HOUR
# 2026-01-01 00:00 UTC
ORIGIN = 1_767_225_600
LEVEL = 20_000


def wander(rng, times, sd, hours):
    """Noise that forgets itself in about `hours`."""
    kept = np.exp(-(times[1] - times[0]) / (hours * HOUR))
    return lfilter([sd * np.sqrt(1 - kept**2)], [1, -kept], rng.normal(size=len(times)))


def moments(rng, times, every_hours):
    return np.flatnonzero(rng.random(len(times)) < (times[1] - times[0]) / (every_hours * HOUR))


def steady(rng, times):
    drift = wander(rng, times, 0.02, 48) + wander(rng, times, 0.015, 2)
    return 1 + drift + rng.normal(0, 0.015, len(times))


def erratic(rng, times):
    """An operator moves the setpoint in steps, with deep dips now and then."""
    flow, setpoint = np.ones(len(times)), 1.0
    for index in moments(rng, times, 7):
        setpoint = np.clip(setpoint + 0.15 * (1 - setpoint) + 0.08 * rng.standard_t(3), 0.1, 1.7)
        flow[index:] = setpoint
    for index in moments(rng, times, 50):
        since = times - times[index]
        flow[(since >= 0) & (since < rng.exponential(3 * HOUR))] *= rng.uniform(0, 0.7)
    return flow * (1 + rng.normal(0, 0.01, len(times)))


def stopping(rng, times):
    """Stops about weekly, for hours or days, and comes back over half a day."""
    flow = steady(rng, times)
    for index in moments(rng, times, 170):
        restart = times[index] + rng.lognormal(np.log(14), 0.9) * HOUR
        flow[index:] *= np.clip((times[index:] - restart) / (12 * HOUR), 0, 1)
    return flow


def level_changing(rng, times):
    level = np.ones(len(times))
    for index in moments(rng, times, 240):
        level[index:] = rng.uniform(0.5, 1.5)
    return level * steady(rng, times)


def daily(rng, times):
    return steady(rng, times) + 0.05 * np.sin(2 * np.pi * times / DAY + rng.uniform(0, 6))


def by_shift(rng, times):
    """Each crew sets its own level."""
    shifts = ((times - times[0]) // SHIFT).astype(int)
    levels = lfilter([0.018], [1, -0.7], rng.normal(size=shifts[-1] + 1))
    return 1 + levels[shifts] + rng.normal(0, 0.01, len(times))


def bursty(rng, times):
    """A steel shop's total: blows that come and go."""
    blowing = sum(wander(rng, times, 1, 0.3) > 0.3 for _ in range(4))
    return blowing * 0.65 * (1 + wander(rng, times, 0.05, 48))


def day_shift(rng, times):
    """A cutting shop that works from 07:00 to 17:00."""
    return steady(rng, times) * (np.abs(times % DAY / HOUR - 12) < 5)


def one_converter(rng, times):
    """Blows, with idle hours between them."""
    return 3.0 * (wander(rng, times, 1, 0.5) > 0.5)


def badly_metered(rng, times):
    """A steady furnace behind a meter with spikes, dropouts and outages."""
    flow = steady(rng, times)
    flow[moments(rng, times, 100)] = 6e30 / LEVEL
    for index in moments(rng, times, 30):
        flow[index] = rng.choice([0, 1.8, 5, 20])
    for index in moments(rng, times, 120):
        since = times - times[index]
        flow[(since >= 0) & (since < rng.exponential(8 * HOUR))] = np.nan
    return flow


FURNACES = (steady, erratic, stopping, level_changing, daily, by_shift, badly_metered)
FAMILIES = (*FURNACES, bursty, one_converter, day_shift)


def history(family, days, seed=0, step_s=600):
    times = ORIGIN + np.arange(0, days * DAY, step_s, dtype=float)
    return Series(times, LEVEL * family(np.random.default_rng(seed), times))
