"""From sympy to numpy: vectorised formulas, and derivatives of any order."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import permutations
from math import factorial, prod
from typing import Any

import numpy as np
import sympy as sp

from .._numbers import Array, checked_number
from ..errors import ModelError, ParameterError
from ._notation import Variable, as_expression, by_name, name_of, symbols_in, values_of


def to_numpy(expression: Any, arguments: Sequence[Any] | None = None) -> Callable[..., Any]:
    """Compile an expression, a list of them or a matrix into a function of arrays.

    The function takes its values in the order of ``arguments``, or as one mapping keyed by
    symbols or names, or as keywords (``lambda_`` for ``lambda``). Values that it does not need
    are ignored, so one calibration serves many formulas. The values broadcast against each
    other, constant entries included; the axes of a list or a matrix come last.

    Parameters
    ----------
    expression
        What to compile.
    arguments
        Symbols or names. By default, all that appear, in alphabetical order.

    Examples
    --------
    >>> from menucost_lite.symbolic import parameters
    >>> lam, S = parameters("lambda S")
    >>> to_numpy([lam * S, 1])(lambda_=[1, 2], S=3)
    array([[3., 1.],
           [6., 1.]])
    """
    layout = np.array(
        expression.tolist() if isinstance(expression, sp.MatrixBase) else expression, dtype=object
    )
    entries = [as_expression(entry) for entry in layout.flat]
    symbols = symbols_in(entries)
    names = list(symbols) if arguments is None else [name_of(a) for a in arguments]
    if unlisted := [name for name in symbols if name not in names]:
        raise ModelError(f"The expression also depends on {', '.join(unlisted)}.")
    compiled = _lambdified([symbols.get(name) for name in names], entries)

    def evaluate(*positional: Any, **keywords: Any) -> Any:
        arrays = _bind(names, positional, keywords)
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
        result = np.empty((*shape, len(entries)))
        for i, value in enumerate(compiled(*arrays)):
            result[..., i] = value
        return result.reshape(shape + layout.shape)[()]

    evaluate.__doc__ = f"Compiled function of {', '.join(names)}."
    return evaluate


def _bind(names: list[str], positional: tuple[Any, ...], keywords: dict[str, Any]) -> list[Any]:
    if len(positional) == 1 and isinstance(positional[0], Mapping):
        given = by_name(positional[0])
    elif len(positional) <= len(names):
        given = dict(zip(names, positional, strict=False))
    else:
        raise ParameterError(f"Got {len(positional)} values for {', '.join(names) or 'no symbol'}.")
    return [np.asarray(v, dtype=float) for v in values_of(names, given | by_name(keywords))]


def numbers(expressions: Any, values: Mapping[Any, float]) -> Array:
    """Evaluate a list or a matrix of expressions in the parameters."""
    names = symbols_in(sp.Matrix(expressions))
    with np.errstate(all="ignore"):
        found: Array = to_numpy(expressions)(*map(checked_number, names, values_of(names, values)))
    if not np.isfinite(found).all():
        raise ParameterError("A coefficient is infinite or undefined at these values.")
    return found


def _lambdified(symbols: Sequence[Any], formulas: Iterable[sp.Expr]) -> Any:
    """Compile under neutral names: `lambda` is not Python, and `gamma` would shadow a function."""
    slots = [sp.Symbol(f"_v{i}") for i in range(len(symbols))]
    renaming = dict(zip(symbols, slots, strict=True))
    renamed = [formula.xreplace(renaming) for formula in formulas]
    flat = {"DiracDelta": lambda x, *_: 0 * x}  # the slope of a step, on either side of it
    return sp.lambdify(slots, renamed, [flat, "scipy", "numpy"], cse=True, docstring_limit=0)


def semi_elasticity(expression: sp.Expr, variable: Variable) -> sp.Expr:
    """Differentiate with respect to a variable's deviation: v ∂/∂v in logs, ∂/∂v in levels."""
    derivative = expression.diff(variable)
    return derivative * variable if variable.role == "log" else derivative


class TaylorTerm:
    """One term of the expansion of several expressions in the deviations of their variables.

    Calling it gives the derivatives over ``order!``, indexed [expression, variable, variable, …].
    Only those that are not identically zero are computed, and each of them once. The variables lie
    along the last axis of ``levels``; any axes before it hold separate points, in the result too.
    """

    def __init__(
        self,
        entries: Mapping[Any, sp.Expr],
        shape: tuple[int, ...],
        variables: Sequence[Variable],
        parameters: Sequence[sp.Symbol],
    ) -> None:
        self._entries, self._shape = entries, shape
        self._variables, self._parameters = variables, parameters
        self._function = _lambdified([*variables, *parameters], entries.values())
        copies = [
            (np.ravel_multi_index((row, *columns), shape), source)
            for source, (row, *index) in enumerate(entries)
            for columns in set(permutations(index))
        ]
        self._target, self._source = np.array(copies, dtype=int).reshape(-1, 2).T

    def __call__(self, levels: Array, parameters: Sequence[float]) -> Array:
        values, points = self._function(*levels.T, *parameters), levels.T.shape[1:]
        if points:  # a constant is repeated at every point
            values = [value + np.zeros(points) for value in values]
        derivatives = np.array(values, dtype=float).reshape(-1, *points)
        tensor = np.zeros((prod(self._shape), *points))
        tensor[self._target] = derivatives[self._source] / factorial(len(self._shape) - 1)
        return tensor.T.reshape(levels.shape[:-1] + self._shape)

    def differentiated(self) -> "TaylorTerm":
        """Return the next term."""
        entries = {
            (*key, j): derivative
            for key, entry in self._entries.items()
            for j, v in enumerate(self._variables)
            if j >= max(key[1:], default=0) and (derivative := semi_elasticity(entry, v)) != 0
        }
        shape = (*self._shape, len(self._variables))
        return TaylorTerm(entries, shape, self._variables, self._parameters)
