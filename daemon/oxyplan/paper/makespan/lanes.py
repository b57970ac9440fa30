"""A capacity of N as N lanes, in each of which oxygen tasks follow one another.

Once the lanes are chosen, every rule is a bound on the difference of two starts. The best timing
is then a small linear program with whole-minute answers, which HiGHS re-solves in a few pivots.
"""

from collections.abc import Mapping, Sequence

import highspy
import numpy as np

from oxyplan.shop.problem import Problem, Starts

# For a task or a lane's head, the task that comes next in its lane.
Successors = Mapping[int, int | None]

_INFINITY = highspy.kHighsInf
_TOLERANCE = 1e-4
_MOST_ROWS_PER_TASK = 3


class Lanes:
    """Columns are the tasks' starts, then each lane's head: the minute from which it is free."""

    def __init__(self, problem: Problem, windows: Sequence[range], known: Starts) -> None:
        self._problem = problem
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        # A program this plain needs no scaling, perturbation or steepest edges.
        self._highs.setOptionValue("simplex_scale_strategy", 0)
        self._highs.setOptionValue("dual_simplex_cost_perturbation_multiplier", 0.0)
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)
        heads = _lane_heads(problem)
        self.minutes = [*problem.minutes, *(0 for _ in heads)]
        self.times: Sequence[float] = [*known, *heads]
        self.cost = float(problem.cost(known))
        self.successors = self._deal_out(len(heads))
        self._add_starts([*windows, *(range(head, head + 1) for head in heads)])
        self._add_links()
        self._add_finish()
        self._add_breaches()
        self._first_lane_row = self._highs.getNumRow()
        self._rows: dict[tuple[int, int | None], int] = {}
        self._prices: Sequence[float] = ()
        self._switch(self.successors, on=True)

    def starts(self) -> Starts:
        return [round(time) for time in self.times[: len(self._problem.tasks)]]

    def end(self, task: int) -> float:
        return self.times[task] + self.minutes[task]

    def holds_back(self, task: int) -> bool:
        """Whether the cost would fall if the next in the lane need not wait for this task."""
        row = self._rows.get((task, self.successors[task]), len(self._prices))
        return row < len(self._prices) and self._prices[row] > _TOLERANCE

    def relink(self, changes: Successors) -> Successors:
        """Returns the changes that undo these."""
        undo = {task: self.successors[task] for task in changes}
        self._switch(undo, on=False)
        self._switch(changes, on=True)
        self.successors.update(changes)
        return undo

    def retime(self, highest_cost: float = _INFINITY) -> bool:
        """Take the best times for the present lanes, unless they cost more or do not exist."""
        self._highs.setOptionValue("objective_bound", highest_cost + _TOLERANCE)
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return False
        cost = self._highs.getObjectiveValue()
        if cost > highest_cost + _TOLERANCE:
            return False
        solution = self._highs.getSolution()
        self.cost, self.times, self._prices = cost, solution.col_value, solution.row_dual
        return True

    def tidy(self) -> None:
        """Rows are switched off, not deleted, to keep the basis; but too many slow each solve."""
        if len(self._rows) > _MOST_ROWS_PER_TASK * len(self.successors):
            rows = np.fromiter(self._rows.values(), np.int32)
            self._highs.deleteRows(len(rows), rows)
            self._rows.clear()
            self._switch(self.successors, on=True)
            self.retime()

    def _deal_out(self, lanes: int) -> dict[int, int | None]:
        last = [len(self._problem.tasks) + lane for lane in range(lanes)]
        successors: dict[int, int | None] = {}
        for task in sorted(self._problem.blows, key=self.times.__getitem__):
            first_free = min(last, key=self.end)
            successors[first_free] = last[last.index(first_free)] = task
        return successors | dict.fromkeys(last)

    def _add_starts(self, windows: Sequence[range]) -> None:
        costs = [0] * len(windows)
        for link in self._problem.heat_links:
            costs[link.after] += 1
            costs[link.before] -= 1
        for cost, window in zip(costs, windows, strict=True):
            self._add_column(cost, window[0], window[-1])
        self._highs.changeObjectiveOffset(-sum(link.least for link in self._problem.heat_links))

    def _add_links(self) -> None:
        for link in self._problem.links:
            most = _INFINITY if link.most is None or link.soft else link.most
            self._add_row({link.after: 1, link.before: -1}, link.least, most)

    def _add_finish(self) -> None:
        finish = self._add_column(1, min(self.times), _INFINITY)
        for task in self._problem.last_tasks:
            self._add_row({finish: 1, task: -1}, self.minutes[task], _INFINITY)

    def _add_breaches(self) -> None:
        for before, after, most in self._problem.soft_limits:
            breach = self._add_column(self._problem.breach_price, 0, _INFINITY)
            self._add_row({after: 1, before: -1, breach: -1}, -_INFINITY, most)

    def _switch(self, successors: Successors, *, on: bool) -> None:
        for task, successor in successors.items():
            least = self.minutes[task] if on else -_INFINITY
            if (task, successor) in self._rows:
                self._highs.changeRowBounds(self._rows[task, successor], least, _INFINITY)
            elif successor is not None:
                self._rows[task, successor] = self._first_lane_row + len(self._rows)
                self._add_row({successor: 1, task: -1}, least, _INFINITY)

    def _add_column(self, cost: float, low: float, high: float) -> int:
        self._highs.addCol(cost, low, high, 0, np.empty(0, np.int32), np.empty(0))
        return int(self._highs.getNumCol()) - 1

    def _add_row(self, terms: Mapping[int, int], low: float, high: float) -> None:
        columns, factors = np.fromiter(terms, np.int32), np.fromiter(terms.values(), float)
        self._highs.addRow(low, high, len(terms), columns, factors)


def _lane_heads(problem: Problem) -> list[int]:
    first = min(problem.releases[task] for task in problem.blows)
    return [
        max((minute + 1 for minute, count in problem.taken.items() if count > lane), default=first)
        for lane in range(problem.capacity)
    ]
