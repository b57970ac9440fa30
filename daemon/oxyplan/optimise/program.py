"""A linear program, put together from arrays. It minimises its cost."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from oxyplan.plant.charges import Array

# Where some variables, or some constraints, lie in a program.
Places = NDArray[np.intp]
# Variables, and the factor on each.
Term = tuple[Places, ArrayLike]


@dataclass(frozen=True)
class Matrices:
    """Maximise gain·x with low ≤ x ≤ high and row_low ≤ Ax ≤ row_high. A is stored by rows."""

    gain: Array
    low: Array
    high: Array
    row_low: Array
    row_high: Array
    row_starts: NDArray[np.int32]
    columns: NDArray[np.int32]
    values: Array
    # Which variables must be whole numbers.
    whole: NDArray[np.bool_]


class _Table:
    """It grows by columns, and has a row for each field."""

    def __init__(self, data: Array, size: int = 0) -> None:
        self.data, self.size = data, size

    def append(self, count: int, *fields: ArrayLike) -> Places:
        first, self.size = self.size, self.size + count
        if self.size > self.data.shape[1]:
            self.data = np.hstack([self.data, np.empty((len(fields), self.size))])
        for row, field in enumerate(fields):
            self.data[row, first : self.size] = field
        return np.arange(first, self.size)

    def filled(self) -> Array:
        return self.data[:, : self.size].copy()


class Program:
    """Wherever an array is expected, one number stands for all of its members."""

    def __init__(self) -> None:
        self._variables = _Table(np.empty((4, 1024)))
        self._constraints = _Table(np.empty((2, 1024)))
        self._entries = _Table(np.empty((3, 4096)))

    def copy(self) -> Self:
        copied = type(self)()
        for name, table in vars(self).items():
            setattr(copied, name, _Table(table.data.copy(), table.size))
        return copied

    def variables(
        self,
        count: int,
        low: ArrayLike = 0.0,
        high: ArrayLike = math.inf,
        *,
        cost: ArrayLike = 0.0,
        whole: bool = False,
    ) -> Places:
        return self._variables.append(count, low, high, cost, whole)

    def bound(self, variables: Places, low: ArrayLike, high: ArrayLike) -> None:
        """In place of the bounds that they had."""
        self._variables.data[0, variables], self._variables.data[1, variables] = low, high

    def charge(self, variables: Places, cost: ArrayLike) -> None:
        """On top of the cost that they had."""
        np.add.at(self._variables.data[2], variables, cost)

    def constraints(self, count: int, low: ArrayLike, high: ArrayLike) -> Places:
        """With no terms yet."""
        return self._constraints.append(count, low, high)

    def add(self, constraints: Places, variables: Places, factors: ArrayLike = 1.0) -> None:
        """One term to each constraint. A single constraint takes them all."""
        count = len(variables) if len(constraints) == 1 else len(constraints)
        self._entries.append(count, constraints, variables, factors)

    def add_constant(self, constraints: Places, values: ArrayLike) -> None:
        self._constraints.data[:, constraints] -= np.asarray(values, float)

    def require(
        self, *terms: Term, low: ArrayLike = -math.inf, high: ArrayLike = math.inf
    ) -> Places:
        """The sum of the terms lies within these limits, for each variable of the first."""
        constraints = self.constraints(len(terms[0][0]), low, high)
        for variables, factors in terms:
            self.add(constraints, variables, factors)
        return constraints

    def excess(self, *terms: Term, over: ArrayLike, cost: ArrayLike) -> Places:
        """Variables that pay for as much as the sum of the terms is over a threshold."""
        excess = self.variables(len(terms[0][0]), cost=cost)
        self.require(*terms, (excess, -1), high=over)
        return excess

    def cost_of(self, solution: Array) -> float:
        """But for whatever no variable can change."""
        return float(self._variables.data[2, : len(solution)] @ solution)

    def matrices(self) -> Matrices:
        low, high, cost, whole = self._variables.filled()
        row_low, row_high = self._constraints.filled()
        rows, columns, factors = self._entries.filled()
        # Solvers refuse a variable that comes twice in one constraint.
        cells, places = np.unique((rows * len(cost) + columns).astype(int), return_inverse=True)
        values = np.bincount(places, factors, len(cells))
        rows, columns = np.divmod(cells[values != 0], len(cost))
        starts = np.searchsorted(rows, np.arange(len(row_low) + 1)).astype(np.int32)
        sparse = starts, columns.astype(np.int32), values[values != 0]
        return Matrices(-cost, low, high, row_low, row_high, *sparse, whole.astype(bool))
