"""From one solvent of a VAR to the structure behind it, by linear algebra."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._numbers import Array
from ..errors import NotIdentified
from ._impact import rotated
from ._structure import Structure
from ._template import Template
from ._var import VAR


class Inferred(NamedTuple):
    """A structure that reproduces the VAR exactly, and the restrictions as nearly as it can."""

    solvent: Array
    unknowns: Array
    lag_error: Array  # what H needs beyond the template, for the solvent to be exact
    loading: Array
    persistence: Array
    identified: bool
    misfit: float
    shortfall: str  # why the unknowns are not unique, if they are not

    def under(self, template: Template, layers: Array, like: VAR) -> Structure:
        """Return the structure under the policy that gave ``layers``, ordered like a user's VAR."""
        F, G, H = np.hsplit(layers[0] + np.tensordot(self.unknowns, layers[1:], 1), 3)
        shocks = like._shocks if like.identified else template.shocks
        x = [template.variables.index(name) for name in like.variables]
        z = [template.shocks.index(name) for name in shocks]
        structure = Structure(
            F[:, x],
            G[:, x],
            (H + self.lag_error)[:, x],
            self.loading[:, z],
            self.persistence[np.ix_(z, z)],
            variables=like.variables,
            shocks=shocks,
        )
        structure.identified, structure.misfit = self.identified, self.misfit
        return structure


def infer(template: Template, layers: Array, var: VAR, P: Array, independent: bool) -> Inferred:
    """Solve (F P + G) P + H = 0 and (F ρ₁ + G) Λ + D = 0, equation by equation."""
    k, size, absent = len(P), np.sqrt(np.diag(var._V)), template.signs == 0
    rho_1, unit = var.lags[0], np.eye(k)
    on_lags = np.vstack([P @ P, P, unit])
    on_errors = np.vstack([rho_1, unit, 0 * unit])

    unknowns, shortfall = np.zeros(len(template.unknown)), ""
    for i, name in enumerate(template.names):
        if not (mine := np.flatnonzero(template.owner == i)).size:
            continue
        conditions = on_lags * size
        if var.identified:
            conditions = np.hstack([conditions, on_errors @ var._factor[:, absent[i]]])
        slopes = layers[1 + mine, i]
        units = np.linalg.norm(slopes * np.tile(size, 3), axis=1)
        units[units == 0] = 1
        system = (slopes @ conditions).T / units
        solution, _, _, singular = np.linalg.lstsq(system, -layers[0, i] @ conditions, rcond=1e-8)
        unknowns[mine] = solution / units
        if (rank := int((singular > 1e-8).sum())) < len(mine):
            shortfall = shortfall or (
                f"The rank condition of Lemma 2 fails: equation {name!r} has {len(mine)} unknown "
                f"coefficients, but the VAR gives {rank} independent conditions on them. Restrict "
                f"{len(mine) - rank} more."
            )

    rows = layers[0] + np.tensordot(unknowns, layers[1:], 1)
    scale = np.linalg.norm(rows * np.tile(size, 3), axis=1, keepdims=True)
    if not scale.all():
        name = template.names[int(scale.argmin())]
        raise NotIdentified(f"Equation {name!r} needs one known coefficient, to fix its scale.")
    surprise = rows @ on_errors
    impact, identified = var._factor, var.identified
    if not identified:
        zeros = {name: surprise[absent[:, j]] for j, name in enumerate(template.shocks)}
        try:
            impact, identified = rotated(impact, zeros), True
            impact = impact * _signs(-surprise @ impact, template.signs)
        except NotIdentified as error:
            if independent:
                shortfall = shortfall or f"{error} Independence cannot be checked without it."
    loading, lag_error = -surprise @ impact, -rows @ on_lags
    persistence = np.linalg.solve(impact, (rho_1 - P) @ impact)

    misses = [lag_error * size / scale]
    if identified:
        misses += [loading * absent / scale, persistence * (1 - unit) * independent]
    misfit = float(np.linalg.norm(misses))
    return Inferred(P, unknowns, lag_error, loading, persistence, identified, misfit, shortfall)


def _signs(loading: Array, written: Array) -> Array:
    """Sign each shock as it is written in the equation with the fewest shocks that contains it."""
    crowding = np.where(written != 0, np.count_nonzero(written, axis=1)[:, None], np.inf)
    where = crowding.argmin(axis=0), np.arange(len(written))
    return np.where(loading[where] * written[where] < 0, -1.0, 1.0)
