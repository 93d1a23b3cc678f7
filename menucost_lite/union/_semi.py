"""Counterfactuals from a VAR and a few restrictions (Beraja, section 1.7)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from .._numbers import Array, checked_number
from ..errors import ModelError, NotIdentified, ParameterError
from ._fit import FittedVAR
from ._inference import Inferred, infer
from ._solvents import solvents, two_lags
from ._structure import Structure, full_rank
from ._template import Template
from ._var import VAR
from ._wald import WaldTest, wald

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
        layers = self._template.at(policy)
        return [
            fit.under(self._template, layers, var) for fit in self._fits(var, layers, tolerance)
        ]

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
        layers = self._layers_after(policy, new_policy)
        return [self._equilibrium(fit, layers, var) for fit in fits]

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
        return self._agreed(fits, self._layers_after(policy, new_policy), var)

    def _agreed(self, fits: list[Inferred], layers: Array, var: VAR) -> VAR:
        """Solve each model under a policy, and insist that they give one answer."""
        answers = [fit.under(self._template, layers, var).solve() for fit in fits]
        size = np.sqrt(np.diag(var._V))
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
        old, new = self._template.at(policy), self._layers_after(policy, new_policy)
        fits = self._chosen(before, old, "best_fit")
        predicted, chosen = self._agreed(fits, new, before), fits[0].solvent

        def predict(var: VAR) -> VAR:  # near the estimate, so follow the same solvent
            ordered = self._ordered(var)
            P = min(solvents(ordered, self.predetermined), key=lambda P: np.abs(P - chosen).max())
            fit = infer(self._template, old, ordered, P, self._independent)
            return fit.under(self._template, new, var).solve()

        return wald(before, after, predicted, predict)

    def _layers_after(self, policy: Policy, changes: Policy) -> Array:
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
        self, var: VAR, layers: Array, tolerance: float, best_only: bool = False
    ) -> list[Inferred]:
        tolerance = checked_number("tolerance", tolerance, (lambda v: v > 0, "positive"))
        ordered = self._ordered(var)
        candidates = solvents(ordered, self.predetermined)
        fits = [infer(self._template, layers, ordered, P, self._independent) for P in candidates]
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
            if self._equilibrium(fit, layers, var):
                kept.append(fit)
        if kept:
            return kept
        raise NotIdentified(
            f"Assumption 6 fails: the VAR has {len(candidates)} real stable solvent(s), and none "
            "is the unique equilibrium of a model that satisfies the restrictions."
        )

    def _equilibrium(self, fit: Inferred, layers: Array, var: VAR) -> VAR | None:
        try:
            return fit.under(self._template, layers, var).solve()
        except ModelError:
            return None

    def _chosen(self, var: VAR, layers: Array, select: Selection) -> list[Inferred]:
        if select not in ("unique", "best_fit"):
            raise ParameterError(f'select must be "unique" or "best_fit", not {select!r}.')
        return self._fits(var, layers, _EXACT if select == "unique" else np.inf, best_only=True)


def _require_agreement(answers: Sequence[Any], what: str) -> None:
    if not all(np.allclose(answer, answers[0], rtol=1e-5, atol=1e-6) for answer in answers):
        raise NotIdentified(
            f"Assumption 8 fails: {len(answers)} stable solvents fit the restrictions equally "
            f"well, and their {what} differ. Add a restriction, such as independent=True, or ask "
            "structures() or counterfactuals() for the set."
        )
