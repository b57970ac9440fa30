"""A Pyomo model compiled once, and then solved for any data without being rebuilt.

The model declares its inputs with `given()`. It must be linear in its decisions for given inputs,
and linear in its inputs, so that every number a solver needs is a sparse product with the inputs.
Decisions may be whole numbers or binary, and the one objective may be minimised or maximised.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike
from pyomo.repn import generate_standard_repn

from oxyplan.optimise.program import Matrices
from oxyplan.plant.charges import Array

_GIVEN = "given"
# Stands for the factor 1 where a term has no input, or no decision.
_NONE = -1
_Term = tuple[int, int, float]  # decision, input, coefficient


def given(*index: Any) -> Any:
    """Declare an input. To Pyomo it is a variable, which keeps it symbolic until the solve."""
    return pyo.Var(*index, doc=_GIVEN)


class _Layout:
    """Where each Pyomo component lies in one flat vector."""

    def __init__(self, components: list[Any]) -> None:
        self._parts: dict[str, tuple[slice, tuple[int, ...]]] = {}
        self.size = 0
        for component in components:
            sets = component.index_set().subsets() if component.is_indexed() else ()
            place = slice(self.size, self.size + len(component))
            self._parts[component.name] = place, tuple(len(members) for members in sets)
            self.size = place.stop

    def pack(self, named: Mapping[str, ArrayLike]) -> Array:
        """The flat vector, with the factor 1 at its end."""
        flat = np.ones(self.size + 1)
        for name, (place, shape) in self._parts.items():
            flat[place].reshape(shape)[...] = named[name]
        return flat

    def unpack(self, flat: Array) -> dict[str, Array]:
        return {name: flat[place].reshape(shape) for name, (place, shape) in self._parts.items()}


class _Sums:
    """A vector whose every element is a weighted sum of inputs."""

    def __init__(self, elements: list[list[tuple[int, float]]]) -> None:
        terms = [(place, *term) for place, element in enumerate(elements) for term in element]
        table = np.array(terms, dtype=float).reshape(-1, 3)
        self._places, self._inputs = table[:, 0].astype(int), table[:, 1].astype(int)
        self._weights, self._size = table[:, 2].copy(), len(elements)

    def __call__(self, inputs: Array) -> Array:
        products = self._weights * inputs[self._inputs]
        return np.bincount(self._places, products, self._size).astype(float, copy=False)


class _Row:
    """One constraint, as (sum of coefficient × decision) against a limit."""

    def __init__(self, terms: list[_Term], lower: float | None, upper: float | None) -> None:
        self.has_low, self.has_high = lower is not None, upper is not None
        self.limit = [(_NONE, lower or upper or 0.0)]
        self.coefficients: dict[int, list[tuple[int, float]]] = {}
        for decision, source, weight in terms:
            if decision == _NONE:
                self.limit.append((source, -weight))
            else:
                self.coefficients.setdefault(decision, []).append((source, weight))

    def lone_decision(self) -> tuple[int, float] | None:
        """The decision and its sign, if the row only bounds it."""
        if len(self.coefficients) == 1:
            ((decision, terms),) = self.coefficients.items()
            if terms in ([(_NONE, 1.0)], [(_NONE, -1.0)]):
                return decision, terms[0][1]
        return None


class _Reader:
    """Splits Pyomo expressions into terms."""

    def __init__(self, decisions: list[Any], inputs: list[Any]) -> None:
        self.decisions = [each for component in decisions for each in component.values()]
        self._decision = {id(each): place for place, each in enumerate(self.decisions)}
        flat_inputs = (each for component in inputs for each in component.values())
        self._input = {id(each): place for place, each in enumerate(flat_inputs)}

    def terms(self, expression: Any) -> list[_Term]:
        form = generate_standard_repn(expression, quadratic=True)
        if form.nonlinear_expr is not None:
            raise ValueError(f"not linear: {expression}")
        terms = [(_NONE, _NONE, form.constant)]
        for each, weight in zip(form.linear_vars, form.linear_coefs, strict=True):
            key = id(each)
            terms.append((self._decision.get(key, _NONE), self._input.get(key, _NONE), weight))
        for (one, two), weight in zip(form.quadratic_vars, form.quadratic_coefs, strict=True):
            decision, source = (one, two) if id(one) in self._decision else (two, one)
            if id(decision) not in self._decision or id(source) not in self._input:
                raise ValueError(f"not linear: {one} × {two}")
            terms.append((self._decision[id(decision)], self._input[id(source)], weight))
        return terms

    def row(self, constraint: Any) -> _Row:
        lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
        if None not in (lower, upper) and lower != upper:
            raise ValueError(f"{constraint.name}: write a range as two constraints")
        return _Row(self.terms(body), lower, upper)


def _sole_objective(model: Any) -> Any:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise ValueError(f"a program needs one objective, not {len(objectives)}")
    return objectives[0]


def _refuse_unsupported(model: Any, variables: list[Any]) -> None:
    """What the matrices cannot express must not be dropped in silence."""
    for kind in (pyo.SOSConstraint, pyo.LogicalConstraint):
        for each in model.component_objects(kind, active=True):
            raise ValueError(f"{each.name}: only linear constraints are supported")
    for each in (member for component in variables for member in component.values()):
        if each.fixed:
            raise ValueError(f"{each.name}: bound it, since a fixed variable is not supported")
        if not (each.is_continuous() or each.is_integer()):
            raise ValueError(f"{each.name}: its domain is neither continuous nor whole numbers")


class CompiledModel:
    """Holds only arrays and never changes, so it is safe to cache and to share."""

    def __init__(self, model: Any) -> None:
        components = list(model.component_objects(pyo.Var))
        objective = _sole_objective(model)
        _refuse_unsupported(model, components)
        inputs = [each for each in components if each.doc == _GIVEN]
        decisions = [each for each in components if each.doc != _GIVEN]
        self._inputs, self._decisions = _Layout(inputs), _Layout(decisions)
        reader = _Reader(decisions, inputs)
        constraints = model.component_data_objects(pyo.Constraint, active=True)
        rows = [reader.row(each) for each in constraints]
        self._compile_bounds(reader, [row for row in rows if row.lone_decision()])
        self._compile_rows([row for row in rows if not row.lone_decision()])
        gains = _Row(reader.terms(objective.expr), None, None).coefficients
        self._sign = 1.0 if objective.sense == pyo.maximize else -1.0
        self._whole = np.array([each.is_integer() for each in reader.decisions], bool)
        self._gain = _Sums([gains.get(place, []) for place in range(self._decisions.size)])

    def _compile_bounds(self, reader: _Reader, rows: list[_Row]) -> None:
        self._low = np.array([-np.inf if v.lb is None else v.lb for v in reader.decisions], float)
        self._high = np.array([np.inf if v.ub is None else v.ub for v in reader.decisions], float)
        lone = np.array([row.lone_decision() for row in rows]).reshape(-1, 2)
        self._bounded, self._signs = lone[:, 0].astype(int), lone[:, 1]
        sides = np.array([(row.has_low, row.has_high) for row in rows], bool).reshape(-1, 2)
        self._bounds_low, self._bounds_high = np.where(self._signs > 0, sides.T, sides.T[::-1])
        self._bounds = _Sums([row.limit for row in rows])

    def _compile_rows(self, rows: list[_Row]) -> None:
        self._row_starts = np.cumsum([0, *(len(row.coefficients) for row in rows)], dtype=np.int32)
        self._columns = np.array([place for row in rows for place in row.coefficients], np.int32)
        self._values = _Sums([terms for row in rows for terms in row.coefficients.values()])
        self._limits = _Sums([row.limit for row in rows])
        self._has_low = np.array([row.has_low for row in rows], bool)
        self._has_high = np.array([row.has_high for row in rows], bool)

    def matrices(self, named_inputs: Mapping[str, ArrayLike]) -> Matrices:
        inputs = self._inputs.pack(named_inputs)
        low, high, bounds = self._low.copy(), self._high.copy(), self._signs * self._bounds(inputs)
        np.maximum.at(low, self._bounded[self._bounds_low], bounds[self._bounds_low])
        np.minimum.at(high, self._bounded[self._bounds_high], bounds[self._bounds_high])
        limits = self._limits(inputs)
        return Matrices(
            gain=self._sign * self._gain(inputs),
            low=low,
            high=high,
            row_low=np.where(self._has_low, limits, -np.inf),
            row_high=np.where(self._has_high, limits, np.inf),
            row_starts=self._row_starts,
            columns=self._columns,
            values=self._values(inputs),
            whole=self._whole,
        )

    def decisions(self, solution: Array) -> dict[str, Array]:
        return self._decisions.unpack(solution)
