"""A flow over time."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# A period seen for less than this share is a gap.
LEAST_COVERAGE = 0.5


@dataclass(frozen=True)
class Series:
    """Readings in rising order of time (seconds since 1970). NaN marks a gap; zero is real."""

    times: NDArray[np.float64]
    values: NDArray[np.float64]


class Mean(NamedTuple):
    """A time-weighted mean over the share of an interval that has good, plausible values."""

    value: float | None
    coverage: float
