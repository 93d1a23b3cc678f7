"""From a VAR back to the model, and on to another policy (chapter 19; Beraja, section 1.7).

For each solvent P of the VAR, ``_infer`` finds the unknown coefficients and the shocks. We keep the
models that have a unique equilibrium and meet the spare restrictions, and solve them again.

P is Beraja's letter for the chapter's A. The solvents come from ``_var.py``, and the test of a
prediction is ``SemiStructure.wald_test``.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from .._numbers import Array, checked_number
from ..errors import ModelError, NotIdentified, ParameterError
from ._estimation import FittedVAR, WaldTest, wald
from ._structure import Structure
from ._var import VAR, full_rank, rotated, solvents, two_lags

Policy = Mapping[Any, float]
Selection = Literal["unique", "best_fit"]
_EXACT = 1e-6


class SemiStructure:
    """A set of linear models: equations in which some coefficients are unknown.

    Parameters
    ----------
    equations
        Sympy equations by name, linear in :func:`~menucost_lite.symbolic.variables` dated t − 1, t
        and t + 1. Leaving a term out is the restriction that its coefficient is zero. There are
        as many :func:`~menucost_lite.symbolic.shocks` as variables, and each stands for a
        persistent process. Its coefficients are always unknown, so write it with a sign alone.
    unknown
        The unknown coefficients, as symbols or names. Each enters one equation, linearly. All other
        parameters make up the *policy*, and are given values when a method is called.
    independent
        Whether to assume that no process depends on the past of another.

    Attributes
    ----------
    predetermined : list of str
        The variables whose lags appear, to pass to :func:`fit_var`.
    """

    def __init__(
        self, equations: Mapping[str, Any], unknown: Sequence[Any], *, independent: bool = False
    ) -> None:
        self._template = Template(equations, unknown)
        self._independent = bool(independent)
        self.predetermined = list(self._template.predetermined)
        self._last_prediction: tuple[Any, Any] = None, None

    def structures(self, var: VAR, policy: Policy, *, tolerance: float = _EXACT) -> list[Structure]:
        """Return every model of the set whose unique equilibrium is the VAR, best fitting first.

        Parameters
        ----------
        var
            A VAR(2). If its shocks are named, they help to find the unknowns. If not, they are
            identified from the equations that omit them, where those are enough.
        policy
            The policy under which the VAR was observed.
        tolerance
            The largest ``misfit`` allowed. That is the size of the violations of the restrictions,
            relative to the coefficients, with each variable in units of its forecast error. No
            estimated VAR fits exactly; ``math.inf`` returns a model for each stable solvent.

        Raises
        ------
        NotIdentified
            If the restrictions lack rank, or no model satisfies them.
        """
        terms = self._template.at(policy)
        return [self._structure(fit, terms, var) for fit in self._fits(var, terms, tolerance)]

    def coefficients(
        self, var: VAR, policy: Policy, *, select: Selection = "unique"
    ) -> dict[str, float]:
        """Return the unknown coefficients. ``select`` is as in :meth:`counterfactual`."""
        fits = self._chosen(var, self._template.at(policy), select)
        _require_agreement([fit.unknowns for fit in fits], "coefficients")
        return dict(zip(self._template.unknown, fits[0].unknowns.tolist(), strict=True))

    def counterfactuals(
        self, var: VAR, policy: Policy, new_policy: Policy, *, tolerance: float = _EXACT
    ) -> list[VAR | None]:
        """Return the VAR under another policy for each of :meth:`structures`, in that order.

        ``new_policy`` need only give the parameters that change. An entry is None if that model has
        no unique stable equilibrium under it.
        """
        fits = self._fits(var, self._template.at(policy), tolerance)
        terms = self._terms_after(policy, new_policy)
        return [self._equilibrium(fit, terms, var) for fit in fits]

    def counterfactual(
        self, var: VAR, policy: Policy, new_policy: Policy, *, select: Selection = "unique"
    ) -> VAR:
        """Return the one VAR that would hold under another policy.

        With ``select="unique"``, all the models that fit exactly must agree. ``"best_fit"`` takes
        the model with the least misfit, which is the rule for an estimated VAR.

        Raises
        ------
        NotIdentified
            If models that fit equally well disagree, or the restrictions lack rank.
        BlanchardKahnError
            If the new policy leaves no stable equilibrium, or many.
        """
        fits = self._chosen(var, self._template.at(policy), select)
        return self._agreed(fits, self._terms_after(policy, new_policy), var)

    def _agreed(self, fits: list[Inferred], terms: Array, var: VAR) -> VAR:
        """Solve each model under a policy, and insist that they give one answer."""
        answers = [self._structure(fit, terms, var).solve() for fit in fits]
        size = var._size
        scaled = [[*a.lags * size / size[:, None], a._V / np.outer(size, size)] for a in answers]
        _require_agreement(scaled, "counterfactuals")
        return answers[0]

    def wald_test(
        self, before: FittedVAR, after: FittedVAR, policy: Policy, new_policy: Policy
    ) -> WaldTest:
        """Test whether the VAR after a change of policy is the one predicted (section 1.8).

        The two VARs come from :func:`fit_var` on independent samples. The prediction is that of the
        best-fitting model, and both policies are taken as known.
        """
        if not (isinstance(before, FittedVAR) and isinstance(after, FittedVAR)):
            raise ParameterError(
                "before and after must come from fit_var, which knows their errors."
            )
        if before.variables != after.variables or before.lags.shape != after.lags.shape:
            raise ParameterError("before and after must have the same variables and lags.")
        old, new = self._template.at(policy), self._terms_after(policy, new_policy)
        question, (asked, answer) = (before, old.tobytes(), new.tobytes()), self._last_prediction
        if question != asked:  # the slow step, which tests against several outcomes can share
            answer = self._prediction(before, old, new)
            self._last_prediction = question, answer
        return wald(after, *answer)

    def _prediction(self, before: FittedVAR, old: Array, new: Array) -> tuple[VAR, list[VAR]]:
        """Predict from the estimates, and from points so near that we follow the same solvent."""
        fits = self._chosen(before, old, "best_fit")
        predicted, chosen, nearby = self._agreed(fits, new, before), fits[0].solvent, []
        for var in map(self._ordered, before._nearby()):
            P = min(solvents(var, self.predetermined), key=lambda P: np.abs(P - chosen).max())
            fit = _infer(self._template, old, var, P, self._independent)
            nearby.append(self._structure(fit, new, before).solve())
        return predicted, nearby

    def _terms_after(self, policy: Policy, changes: Policy) -> Array:
        return self._template.at({str(k): v for k, v in [*policy.items(), *changes.items()]})

    def _ordered(self, var: VAR) -> VAR:
        """Put a VAR's variables and shocks in the order of the template."""
        lags, names, shocks = two_lags(var), self._template.variables, self._template.shocks
        if set(var.variables) != set(names) or (var.identified and set(var._shocks) != set(shocks)):
            given = f"{var.variables} and {var._shocks}" if var.identified else var.variables
            raise ParameterError(f"The equations have {names} and {shocks}; the VAR has {given}.")
        if not full_rank(var._factor):
            raise ModelError("Assumption 7 fails: the VAR's shocks do not span its variables.")
        order = [var.variables.index(name) for name in names]
        slopes = np.array(lags)[:, order][:, :, order]
        if not var.identified:
            return VAR(slopes, var._V[np.ix_(order, order)], variables=names)
        impact = var._factor[np.ix_(order, [var._shocks.index(name) for name in shocks])]
        return VAR(slopes, impact=impact, variables=names, shocks=shocks)

    def _fits(
        self, var: VAR, terms: Array, tolerance: float, best_only: bool = False
    ) -> list[Inferred]:
        tolerance = checked_number("tolerance", tolerance, (lambda v: v > 0, "positive"))
        ordered = self._ordered(var)
        candidates = solvents(ordered, self.predetermined)
        fits = [_infer(self._template, terms, ordered, P, self._independent) for P in candidates]
        fits.sort(key=lambda fit: fit.misfit)
        close = [fit for fit in fits if fit.misfit <= tolerance]
        if fits and not close:
            raise NotIdentified(
                f"No model satisfies the restrictions: the best of {len(fits)} misses by "
                f'{fits[0].misfit:.2g}. For an estimated VAR, use select="best_fit" or a tolerance.'
            )
        kept: list[Inferred] = []
        for fit in close:
            if best_only and kept and fit.misfit > kept[0].misfit + _EXACT:
                break
            if fit.shortfall:
                raise NotIdentified(fit.shortfall)
            # A stable solvent solves its model, so if that has one equilibrium, it is the VAR.
            if self._equilibrium(fit, terms, var):
                kept.append(fit)
        if kept:
            return kept
        raise NotIdentified(
            f"Assumption 6 fails: the VAR has {len(candidates)} real stable solvent(s), and none "
            "is the unique equilibrium of a model that satisfies the restrictions."
        )

    def _structure(self, fit: Inferred, terms: Array, like: VAR) -> Structure:
        """Return a model under the policy that gave ``terms``, ordered like the user's VAR."""
        template, k = self._template, len(like.variables)
        shocks = like._shocks if like.identified else template.shocks
        x = [template.variables.index(name) for name in like.variables]
        z = [template.shocks.index(name) for name in shocks]
        F, G, H = _rows(terms, fit.unknowns).reshape(k, 3, k)[:, :, x].swapaxes(0, 1)
        H, D, N = H + fit.lag_error[:, x], fit.loading[:, z], fit.persistence[z][:, z]
        model = Structure(F, G, H, D, N, variables=like.variables, shocks=shocks)
        model.identified, model.misfit = fit.identified, fit.misfit
        return model

    def _equilibrium(self, fit: Inferred, terms: Array, var: VAR) -> VAR | None:
        try:
            return self._structure(fit, terms, var).solve()
        except ModelError:
            return None

    def _chosen(self, var: VAR, terms: Array, select: Selection) -> list[Inferred]:
        if select not in ("unique", "best_fit"):
            raise ParameterError(f'select must be "unique" or "best_fit", not {select!r}.')
        return self._fits(var, terms, _EXACT if select == "unique" else np.inf, best_only=True)


def _require_agreement(answers: Sequence[Any], what: str) -> None:
    if not all(np.allclose(answer, answers[0], rtol=1e-5, atol=1e-6) for answer in answers):
        raise NotIdentified(
            f"Assumption 8 fails: {len(answers)} stable solvents fit the restrictions equally "
            f"well, and their {what} differ. Add a restriction, such as independent=True, or ask "
            "structures() or counterfactuals() for the set."
        )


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


def _infer(template: Template, terms: Array, var: VAR, P: Array, independent: bool) -> Inferred:
    """Solve (F P + G) P + H = 0 and (F ρ₁ + G) Λ + D = 0, equation by equation.

    The first, and the zeros of D if Λ is known, give the unknowns. If it is not, those zeros give
    Λ. The second then gives D, and the persistence of the processes is Λ⁻¹ (ρ₁ − P) Λ.
    """
    k, size, absent = len(P), var._size, template.signs == 0
    rho_1, unit, sizes = var.lags[0], np.eye(k), np.tile(size, 3)
    on_lags = np.vstack([P @ P, P, unit])
    on_errors = np.vstack([rho_1, unit, 0 * unit])

    unknowns, shortfall = np.zeros(len(template.unknown)), ""
    for i, name in enumerate(template.names):
        if not (mine := np.flatnonzero(template.owner == i)).size:
            continue
        conditions = on_lags * size
        if var.identified:
            conditions = np.hstack([conditions, on_errors @ var._factor[:, absent[i]]])
        slopes = terms[1 + mine, i]
        units = np.linalg.norm(slopes * sizes, axis=1)
        units[units == 0] = 1
        system = (slopes @ conditions).T / units
        solution, _, _, singular = np.linalg.lstsq(system, -terms[0, i] @ conditions, rcond=1e-8)
        unknowns[mine] = solution / units
        if (rank := int((singular > 1e-8).sum())) < len(mine):
            shortfall = shortfall or (
                f"The rank condition of Lemma 2 fails: equation {name!r} has {len(mine)} unknown "
                f"coefficients, but the VAR gives {rank} independent conditions on them. Restrict "
                f"{len(mine) - rank} more."
            )

    rows = _rows(terms, unknowns)
    scale = np.linalg.norm(rows * sizes, axis=1, keepdims=True)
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


def _rows(terms: Array, unknowns: Array) -> Array:
    """Return (F, G, H) side by side, at these values of the unknowns."""
    return np.asarray(terms[0] + (terms[1:].T @ unknowns).T)


def _signs(loading: Array, written: Array) -> Array:
    """Sign each shock as it is written in the equation with the fewest shocks that contains it."""
    crowding = np.where(written != 0, np.count_nonzero(written, axis=1)[:, None], np.inf)
    where = crowding.argmin(axis=0), np.arange(len(written))
    return np.where(loading[where] * written[where] < 0, -1.0, 1.0)


class Template:
    """Equations whose rows (F, G, H) are affine in their unknowns, once the policy is given.

    :meth:`at` gives their ``terms``. ``owner`` has the equation in which each unknown appears.
    ``signs`` has the sign with which each process enters each equation, and zero where it does not.
    """

    def __init__(self, equations: Mapping[str, Any], unknown: Sequence[Any]) -> None:
        import sympy as sp  # slow to import, and the rest of the family does not need it

        from ..symbolic import Model, to_numpy
        from ..symbolic._notation import name_of, residual, split_names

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
        terms = [matrix.tolist() for matrix in (known, *(rows.diff(symbol) for symbol in free))]
        self._compiled = to_numpy(terms, self.policy)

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
            terms = self._compiled(*(checked_number(name, given[name]) for name in self.policy))
        if not np.isfinite(terms).all():
            raise ParameterError(f"A coefficient is not finite under the policy {given}.")
        return np.asarray(terms)
