"""HiGHS and Gurobi behind one call, with each failure put in plain words."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from oxyplan.errors import InputError, SolverError
from oxyplan.optimise.diving import dive
from oxyplan.optimise.program import Matrices
from oxyplan.plant.charges import Array


class Solver(ABC):
    """Serves one plan or one trim, so that no result depends on what was solved before it.

    Its solves share one time limit. On HiGHS, each starts from the last of the same size.
    """

    name: str
    title: str

    def __init__(self, time_limit_s: float) -> None:
        self._time_limit_s = time_limit_s
        self._spent_s = 0.0

    def attempt(self, matrices: Matrices) -> Array | None:
        """The optimal solution, or None if there is no feasible point."""
        if self._spent_s >= self._time_limit_s:
            raise self._timed_out()
        solution = self._run(matrices)
        return None if solution is None else _without_rounding(solution, matrices)

    def solve(self, matrices: Matrices) -> Array:
        """For a program that is feasible by construction."""
        solution = self.attempt(matrices)
        if solution is None:
            raise self.no_solution()
        return solution

    def improve(
        self, matrices: Matrices, start: Array, *, gap: float, seconds: float
    ) -> tuple[Array, bool]:
        """Search on from a feasible solution for about `seconds`.

        Returns the best found, and whether it is proved to be within the share `gap` of the best.
        """
        solution, proved = self._search(matrices, start, gap, seconds)
        return _without_rounding(solution, matrices), proved

    def no_solution(self) -> SolverError:
        return self._failed("it found no solution to a problem that has one")

    def _timed_out(self) -> SolverError:
        return SolverError(
            f"{self.title} did not finish within its time limit of {self._time_limit_s:g} s"
        )

    def _failed(self, cause: object) -> SolverError:
        return SolverError(f"{self.title} failed: {cause}")

    @abstractmethod
    def _run(self, matrices: Matrices) -> Array | None: ...

    @abstractmethod
    def _search(
        self, matrices: Matrices, start: Array, gap: float, seconds: float
    ) -> tuple[Array, bool]: ...

    @abstractmethod
    def close(self) -> None: ...


def _without_rounding(solution: Array, matrices: Matrices) -> Array:
    whole = np.where(matrices.whole, solution.round(), solution)
    return np.array(np.clip(whole, matrices.low, matrices.high))


class _Highs(Solver):
    name, title = "highs", "HiGHS"

    def __init__(self, time_limit_s: float) -> None:
        super().__init__(time_limit_s)
        self._bases: dict[tuple[int, int], Any] = {}
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        # HiGHS counts this over all runs of one instance.
        self._highs.setOptionValue("time_limit", float(time_limit_s))

    def _run(self, matrices: Matrices) -> Array | None:
        statuses, size = highspy.HighsModelStatus, (len(matrices.gain), len(matrices.row_low))
        try:
            # On linear programs this lean, presolve takes longer than it saves.
            self._highs.setOptionValue("presolve", "on" if matrices.whole.any() else "off")
            status = self._run_from(self._bases.get(size), matrices)
            if status not in (statuses.kOptimal, statuses.kTimeLimit):
                # Unpresolved or warm runs can stumble on badly scaled data: ask again, in full.
                self._highs.setOptionValue("presolve", "on")
                status = self._run_from(None, matrices)
        except (RuntimeError, MemoryError) as error:
            raise self._failed(repr(error)) from error
        self._spent_s = self._highs.getRunTime()
        if status == statuses.kOptimal:
            self._bases[size] = self._highs.getBasis()
            return np.array(self._highs.getSolution().col_value)
        if status in (statuses.kInfeasible, statuses.kUnboundedOrInfeasible):
            return None
        if status == statuses.kTimeLimit:
            raise self._timed_out()
        raise self._failed(
            f"it stopped with the status '{self._highs.modelStatusToString(status)}'"
        )

    def _search(
        self, matrices: Matrices, start: Array, gap: float, seconds: float
    ) -> tuple[Array, bool]:
        """HiGHS is slow to find a first good point, so it is handed one."""
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("time_limit", float(self._time_limit_s))
        self._pass(highs, replace(matrices, whole=np.zeros_like(matrices.whole)))
        rounded = dive(highs, np.flatnonzero(matrices.whole).astype(np.int32), seconds)
        if rounded is not None and rounded @ matrices.gain > start @ matrices.gain:
            start = rounded
        left_s = seconds - highs.getRunTime()
        # With less than this, HiGHS would overrun before it had found anything.
        if left_s <= seconds / 2:
            return start, False
        highs = highspy.Highs()
        for option, value in (("output_flag", False), ("mip_rel_gap", gap), ("time_limit", left_s)):
            highs.setOptionValue(option, value)
        self._pass(highs, matrices)
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        highs.run()
        found = highs.getSolution()
        if (
            not found.value_valid
            or np.dot(found.col_value, matrices.gain) < start @ matrices.gain - 1e-3
        ):
            return start, False
        return np.array(
            found.col_value
        ), highs.getModelStatus() == highspy.HighsModelStatus.kOptimal

    def _pass(self, highs: Any, lp: Matrices) -> None:
        sizes = len(lp.gain), len(lp.row_low), len(lp.values)
        form = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMaximize), 0.0
        vectors = lp.gain, lp.low, lp.high, lp.row_low, lp.row_high
        matrix = lp.row_starts, lp.columns, lp.values
        taken = highs.passModel(*sizes, *form, *vectors, *matrix, lp.whole.astype(np.int32))
        if taken == highspy.HighsStatus.kError:
            raise self._failed("it refused the model's numbers")

    def _run_from(self, basis: Any, lp: Matrices) -> Any:
        self._pass(self._highs, lp)
        if basis is not None and not lp.whole.any():
            self._highs.setBasis(basis)
        self._highs.run()
        return self._highs.getModelStatus()

    def close(self) -> None:
        self._highs.clear()


class _Gurobi(Solver):
    name, title = "gurobi", "Gurobi"

    def __init__(self, time_limit_s: float) -> None:
        super().__init__(time_limit_s)
        try:
            import gurobipy
        except ImportError:
            raise SolverError(
                "Gurobi is not installed: install oxyplan's `gurobi` extra, or use the solver highs"
            ) from None
        self._gurobi = gurobipy
        try:
            self._environment = gurobipy.Env(params={"OutputFlag": 0, "Threads": 1})
        except gurobipy.GurobiError as error:
            raise SolverError(
                f"Gurobi has no usable licence ({error}): mend it, or use the solver highs"
            ) from None

    def _run(self, matrices: Matrices) -> Array | None:
        with self._model(matrices) as (model, decisions):
            return self._optimise(model, decisions)

    def _search(
        self, matrices: Matrices, start: Array, gap: float, seconds: float
    ) -> tuple[Array, bool]:
        with self._model(matrices) as (model, decisions):
            decisions.Start, model.Params.MIPGap, model.Params.TimeLimit = start, gap, seconds
            model.optimize()
            proved = model.Status == self._gurobi.GRB.OPTIMAL
            return np.array(decisions.X) if model.SolCount else start, proved

    @contextmanager
    def _model(self, lp: Matrices) -> Iterator[tuple[Any, Any]]:
        try:
            with self._gurobi.Model(env=self._environment) as model:
                yield model, self._fill(model, lp)
        except self._gurobi.GurobiError as error:
            if error.errno != self._gurobi.GRB.Error.SIZE_LIMIT_EXCEEDED:
                raise self._failed(error) from error
            raise SolverError(
                f"Gurobi's licence is too small for this model ({len(lp.gain):,} variables, "
                f"{len(lp.row_low):,} constraints): get a full one, or use the solver highs"
            ) from None

    def _fill(self, model: Any, lp: Matrices) -> Any:
        from scipy.sparse import csr_matrix

        codes = self._gurobi.GRB
        kinds = np.where(lp.whole, codes.INTEGER, codes.CONTINUOUS)
        decisions = model.addMVar(len(lp.gain), lb=lp.low, ub=lp.high, obj=lp.gain, vtype=kinds)
        matrix = csr_matrix((lp.values, lp.columns, lp.row_starts), (len(lp.row_low), len(lp.gain)))
        equal = lp.row_low == lp.row_high
        for sense, limits, rows in (
            ("=", lp.row_low, equal),
            (">", lp.row_low, ~equal & np.isfinite(lp.row_low)),
            ("<", lp.row_high, ~equal & np.isfinite(lp.row_high)),
        ):
            model.addMConstr(matrix[rows], decisions, sense, limits[rows])
        model.ModelSense = codes.MAXIMIZE
        return decisions

    def _optimise(self, model: Any, decisions: Any) -> Array | None:
        codes = self._gurobi.GRB
        model.Params.TimeLimit = self._time_limit_s - self._spent_s
        model.optimize()
        self._spent_s += model.Runtime
        if model.Status == codes.OPTIMAL:
            return np.array(decisions.X)
        if model.Status in (codes.INFEASIBLE, codes.INF_OR_UNBD):
            return None
        if model.Status == codes.TIME_LIMIT:
            raise self._timed_out()
        raise self._failed(f"it stopped with the status code {model.Status}")

    def close(self) -> None:
        self._environment.dispose()


@contextmanager
def open_solver(name: str, time_limit_s: float) -> Iterator[Solver]:
    if name not in ("highs", "gurobi"):
        raise InputError(f"no solver is named {name}; choose highs or gurobi")
    with closing(_Highs(time_limit_s) if name == "highs" else _Gurobi(time_limit_s)) as solver:
        yield solver
