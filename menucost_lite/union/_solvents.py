"""The ways to split a VAR(2) into internal propagation and persistent shocks."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from .._numbers import Array
from ..errors import ModelError, NotIdentified, ParameterError
from ._var import VAR

MAX_SOLVENTS = 20_000
_SAME_ROOT = 1e-6


def solvents(var: VAR, predetermined: Sequence[str] | None = None) -> list[Array]:
    r"""List the real, stable solutions of :math:`\rho_2 = (P - \rho_1) P`.

    Each is a candidate for the model's :math:`P`, and takes some of the VAR's roots as its own.
    Assumption 8 says that there is one, which is rarely so.

    Parameters
    ----------
    var
        A VAR with one lag or two.
    predetermined
        The variables whose lags appear in the model, if not all do. The other columns of
        :math:`P` are zero.

    Raises
    ------
    NotIdentified
        If a repeated root makes the solutions a continuum.
    """
    rho_1, rho_2 = two_lags(var)
    names, k = var.variables, len(rho_1)
    if unknown := [name for name in predetermined or () if name not in names]:
        raise ParameterError(f"predetermined has {unknown[0]!r}, but the variables are {names}.")
    kept = np.array([predetermined is None or name in predetermined for name in names])
    s, size = int(kept.sum()), np.sqrt(np.diag(var._V))
    if (count := math.comb(k + s, s)) > MAX_SOLVENTS:
        raise ParameterError(f"There are up to {count:,} solvents; the limit is {MAX_SOLVENTS:,}.")
    rho_1, rho_2 = (rho * size / size[:, None] for rho in (rho_1, rho_2))
    if (stray := np.flatnonzero(~kept & (np.abs(rho_2).max(axis=0) > 1e-7))).size:
        raise ModelError(
            f"The model has no lag of {names[stray[0]]}, so the VAR can have no second lag of it. "
            f"Estimate with predetermined={np.array(names)[kept].tolist()}."
        )
    if not s:
        return [np.zeros((k, k))]

    roots, vectors = np.linalg.eig(
        np.block([[rho_1, rho_2[:, kept]], [np.eye(k)[kept], np.zeros((s, s))]])
    )
    same = np.abs(roots[:, None] - roots) < _SAME_ROOT
    if (repeated := roots[same.sum(axis=1) > 1]).size:
        raise NotIdentified(
            f"Assumption 8 fails: the VAR has a root of modulus {abs(repeated[0]):.4f} more than "
            "once, so its solvents cannot be listed. Two shocks may be equally persistent, or "
            "fewer variables may be predetermined than were said to be."
        )
    found = []
    for subset in map(list, combinations(np.flatnonzero(np.abs(roots) < 1), s)):
        now, before = vectors[:k, subset], vectors[k:, subset]
        paired = np.abs(roots[subset].conj()[:, None] - roots[subset]).min(axis=1) < _SAME_ROOT
        if paired.all() and np.linalg.svd(before, compute_uv=False)[-1] > 1e-8:
            P = np.zeros((k, k))
            P[:, kept] = np.linalg.solve(before.T, now.T).T.real
            found.append(P * size[:, None] / size)
    return found


def two_lags(var: VAR) -> tuple[Array, Array]:
    """Return ρ₁ and ρ₂, which is zero in a VAR(1)."""
    if not isinstance(var, VAR):
        raise ParameterError(f"var must be a union.VAR, not {type(var).__name__}.")
    if len(var.lags) > 2:
        raise ParameterError(f"The method needs a VAR with one lag or two, not {len(var.lags)}.")
    return var.lags[0], var.lags[1] if len(var.lags) == 2 else np.zeros_like(var.lags[0])
