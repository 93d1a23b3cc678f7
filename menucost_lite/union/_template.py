"""Turn sympy equations with unknown coefficients into matrices."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._numbers import Array, checked_number
from ..errors import ModelError, ParameterError


class Template:
    """Equations whose rows (F, G, H) are affine in their unknowns, once the policy is given.

    ``signs`` has the sign with which each process enters each equation, and zero where it does not.
    """

    def __init__(self, equations: Mapping[str, Any], unknown: Sequence[Any]) -> None:
        import sympy as sp  # slow to import, and the rest of the family does not need it

        from ..symbolic import Model, to_numpy
        from ..symbolic._names import name_of, residual, split_names

        model = Model(equations)
        self.names = list(model.equations)
        self.variables = tuple(v.stem for v in model.variables)
        shocks = sorted(  # in the order of the equations in which they first appear
            model.shocks, key=lambda u: [eq.has(u) for eq in model.equations.values()].index(True)
        )
        self.shocks = tuple(v.stem for v in shocks)
        wanted = split_names(unknown) if isinstance(unknown, str) else map(name_of, unknown)
        self.unknown = [str(model.symbols(name)) for name in wanted]
        free = [model.symbols(name) for name in self.unknown]
        self.policy = [p.name for p in model.parameters if p not in free]
        if len(self.shocks) != len(self.variables):
            raise ModelError(
                f"The method needs as many shocks as variables (Assumption 7), but there are "
                f"{len(self.shocks)} for {len(self.variables)}."
            )
        if far := [v for v in model._dated if abs(v.offset) > 1]:
            raise ModelError(f"{far[0]} is more than one period from t.")

        slots = [v(offset) for offset in (1, 0, -1) for v in model.variables]
        residuals = sp.Matrix([residual(equation) for equation in model.equations.values()])
        rows, loadings = residuals.jacobian(slots), residuals.jacobian(shocks)
        rest = residuals.xreplace(dict.fromkeys(model._dated, sp.S.Zero))
        for i, name in enumerate(self.names):
            if rows[i, :].has(*model._dated) or sp.simplify(rest[i]) != 0:
                raise ModelError(f"Equation {name!r} is not linear in deviations from zero.")
            if not all(entry.is_number for entry in loadings[i, :]):
                raise ModelError(
                    f"In equation {name!r}, write each shock with a sign alone: its size is free."
                )
        self.owner = np.array([self._owner(symbol, rows, free) for symbol in free], dtype=int)
        self.signs = np.sign(np.array(loadings.tolist(), dtype=float))
        k = len(self.variables)
        self.predetermined = [
            name for j, name in enumerate(self.variables) if any(rows[:, 2 * k + j])
        ]
        known = rows.xreplace(dict.fromkeys(free, sp.S.Zero))
        layers = [matrix.tolist() for matrix in (known, *(rows.diff(symbol) for symbol in free))]
        self._compiled = to_numpy(layers, self.policy)

    def _owner(self, symbol: Any, rows: Any, free: list[Any]) -> int:
        slopes = rows.diff(symbol)
        owners = [i for i in range(rows.rows) if any(slopes[i, :])]
        if slopes.has(*free) or len(owners) != 1:
            raise ModelError(
                f"The unknown {symbol} must enter one equation, and linearly. Give each product or "
                "ratio of unknowns a name of its own."
            )
        return owners[0]

    def at(self, policy: Mapping[Any, float]) -> Array:
        """Return the known part of (F, G, H), and then its slope in each unknown."""
        given = {str(name): value for name, value in policy.items()}
        if stray := [name for name in given if name not in self.policy]:
            raise ParameterError(f"{stray[0]} is not a policy parameter; those are {self.policy}.")
        if missing := [name for name in self.policy if name not in given]:
            raise ParameterError(f"Give {missing[0]} a value in the policy, or list it as unknown.")
        with np.errstate(all="ignore"):
            layers = self._compiled(*(checked_number(name, given[name]) for name in self.policy))
        if not np.isfinite(layers).all():
            raise ParameterError(f"A coefficient is not finite under the policy {given}.")
        return np.asarray(layers)
