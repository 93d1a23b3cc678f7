"""Name the shocks of a VAR from the equations in which they do not appear."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from .._numbers import FINITE, Array, checked
from ..errors import NotIdentified, ParameterError
from ._var import VAR


def identify_impact(var: VAR, zeros: Mapping[str, Sequence[ArrayLike]]) -> VAR:
    r"""Find :math:`\Lambda` with :math:`\Lambda\Lambda' = V` from zero restrictions (Lemma 3).

    Parameters
    ----------
    var
        The reduced form.
    zeros
        For each of the k shocks, by name, the rows :math:`a` for which :math:`a\Lambda` is zero in
        that shock's column. A known equation that omits a shock gives the row
        :math:`F\rho_1 + G`. One shock needs k − 1 independent rows, the next k − 2, and so on.
        Further rows are met as nearly as they can be.

    Returns
    -------
    VAR
        With each shock signed so that it raises the first variable that it moves.

    Raises
    ------
    NotIdentified
        If the rows are too few or collinear. The message names the shock.
    """
    k = len(var.variables)
    if len(zeros) != k:
        raise ParameterError(f"zeros must name all {k} shocks, not {len(zeros)}.")
    rows = {}
    for name, given in zeros.items():
        rows[name] = np.atleast_2d(checked(name, given, FINITE)) if len(given) else np.zeros((0, k))
        if rows[name].shape[1:] != (k,):
            raise ParameterError(f"Each row for {name} must have {k} numbers, one a variable.")
    impact = rotated(var._factor, rows)
    moved = np.abs(impact) > 1e-8 * np.linalg.norm(impact, axis=1, keepdims=True)
    impact = impact * np.sign(impact[moved.argmax(axis=0), range(k)])
    return VAR(var.lags, impact=impact, variables=var.variables, shocks=list(zeros))


def rotated(factor: Array, zeros: Mapping[str, Array]) -> Array:
    """Fix the columns one at a time, the most restricted first, each orthogonal to the last."""
    k = len(factor)
    rotation, free = np.empty((k, k)), np.eye(k)
    pending = {}
    for column, (name, rows) in enumerate(zeros.items()):
        rows = rows @ factor
        sizes = np.linalg.norm(rows, axis=1, keepdims=True)
        pending[column] = name, rows / np.where(sizes > 0, sizes, 1)

    def rank(column: int) -> int:
        rows = pending[column][1] @ free
        return int((linalg.svdvals(rows) > 1e-7).sum()) if rows.size else 0

    for left in range(k - 1, -1, -1):
        column = max(pending, key=lambda column: min(rank(column), left))
        if rank(column) < left:
            raise NotIdentified(
                f"The rank condition of Lemma 3 fails: {pending[column][0]} has {rank(column)} "
                f"independent restriction(s) where it needs {left}, and no other shock has more."
            )
        directions = np.linalg.svd(pending.pop(column)[1] @ free)[2] if left else np.eye(1)
        rotation[:, column], free = free @ directions[-1], free @ directions[:-1].T
    return factor @ rotation
