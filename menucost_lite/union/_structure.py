"""Structures, whose coefficients are all known: any linear one, and the fiscal union (chapter 19).

The union is that of Beraja's sections 1.3 and 1.4: one state, relative to the rest. P, Q and N are
his letters for the chapter's A, Λ and Γ.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from .._numbers import FINITE, NON_NEGATIVE, POSITIVE, Array, Rule, checked_number
from ..errors import ModelError, ParameterError
from ..solvers._dynamics.linear import stable_solution
from ._monetary import PERSISTENCE, SIZE, check_union
from ._var import VAR, full_rank, labels, square

_RULES: dict[str, Rule] = {
    **dict.fromkeys(("Phi_0", "Phi_1", "theta_n", "theta_w", "theta_b"), FINITE),
    **dict.fromkeys(("sigma_gamma", "sigma_z", "sigma_eta", "tax_rate"), SIZE),
    "nu": NON_NEGATIVE,
    "assets": POSITIVE,
    "imports": POSITIVE,
    "rho_eta": PERSISTENCE,
}


class Structure:
    r"""The system :math:`F\,E_t x_{t+1} + G x_t + H x_{t-1} + D z_t = 0`, with any policy in it.

    The exogenous processes follow :math:`z_t = N z_{t-1} + u_t`, and are as many as the variables.
    Their innovations have unit variance, so :math:`D` is the paper's :math:`(LN + M)\Sigma`.

    Parameters
    ----------
    lead, current, lag, loading, persistence
        :math:`F`, :math:`G`, :math:`H`, :math:`D` and :math:`N`. They become attributes.
    variables, shocks
        Names.

    Attributes
    ----------
    identified : bool
        False if the processes are only some rotation of the true ones.
    misfit : float
        For a structure inferred from a VAR, how far it is from satisfying the restrictions.
    """

    identified = True
    misfit = 0.0

    def __init__(
        self,
        lead: ArrayLike,
        current: ArrayLike,
        lag: ArrayLike,
        loading: ArrayLike,
        persistence: ArrayLike,
        *,
        variables: Sequence[str] | None = None,
        shocks: Sequence[str] | None = None,
    ) -> None:
        k = len(np.atleast_1d(current))
        self.lead, self.current = square("lead", lead, k), square("current", current, k)
        self.lag, self.loading = square("lag", lag, k), square("loading", loading, k)
        self.persistence = square("persistence", persistence, k)
        self.variables = labels("variables", variables, k, "x")
        self.shocks = labels("shocks", shocks, k, "u")

    def recursive(self) -> tuple[Array, Array]:
        """Return P and Q of the solution :math:`x_t = P x_{t-1} + Q z_t`.

        Raises
        ------
        BlanchardKahnError
            If there is no stable solution, or there are many (Assumption 6).
        """
        F, G, N = self.lead, self.current, self.persistence
        P = stable_solution(F, G, self.lag, self.loading)[0]
        unit = np.eye(len(P))
        system = np.kron(F, N.T) + np.kron(F @ P + G, unit)  # F Q N + (F P + G) Q + D = 0
        return P, linalg.solve(system, -self.loading.ravel()).reshape(P.shape)

    def solve(self) -> VAR:
        """Return the solution as a VAR(2), by Claim 3.

        Raises
        ------
        ModelError
            If the processes cannot be recovered from the variables (Assumption 7).
        """
        P, Q = self.recursive()
        if not full_rank(Q):
            raise ModelError(
                "Assumption 7 fails: Q is singular, so the variables do not reveal the shocks and "
                "there is no VAR(2). Each shock needs a size, and an effect of its own."
            )
        R = Q @ self.persistence @ np.linalg.inv(Q)
        lags = [P + R, -R @ P]
        if self.identified:
            return VAR(lags, impact=Q, variables=self.variables, shocks=self.shocks)
        return VAR(lags, Q @ Q.T, variables=self.variables)


@dataclass(frozen=True, kw_only=True)
class FiscalUnion:
    """Employment ``n``, the wage ``w`` and assets ``b`` under a federal transfer rule.

    The three labour markets of section 1.4 are ``lam=1, nu=0``, then ``lam < 1``, then ``nu > 0``.
    The shocks are ``gamma`` (the discount rate), ``z`` (productivity) and ``eta`` (wealth).

    The essay never calibrates this model. The transfer rule and ``assets`` are its estimates, the
    shocks and ``Phi_0`` are ours, and the rest follows the monetary union's Table B.1.

    Parameters
    ----------
    alpha, beta, sigma, phi, lam, r
        As in :class:`MonetaryUnion`.
    nu
        How much last year's employment lowers the disutility of this year's.
    Phi_0, Phi_1
        The rise in impatience with this year's employment, and with last year's.
    assets, imports
        Steady-state assets and purchases of tradables, over net transfers: B/S and X/S.
    theta_n, theta_w, theta_b
        The elasticities of net transfers to employment, the wage and last year's assets.
    tax_rate
        The average tax rate, if taxes distort labour supply. Zero makes them lump sums.
    rho_gamma, rho_z, rho_eta, sigma_gamma, sigma_z, sigma_eta
        The persistence of each process, and the standard deviation of its innovation.
    """

    alpha: float = 0.62
    beta: float = 0.16
    sigma: float = 2.0
    phi: float = 2.0
    lam: float = 0.7
    nu: float = 0.0
    Phi_0: float = 0.3
    Phi_1: float = 0.0
    r: float = 0.03
    assets: float = 2.25
    imports: float = 0.34
    theta_n: float = -1.6
    theta_w: float = -0.9
    theta_b: float = -0.03
    tax_rate: float = 0.0
    rho_gamma: float = 0.7
    rho_z: float = 0.4
    rho_eta: float = 0.85
    sigma_gamma: float = 0.005
    sigma_z: float = 0.005
    sigma_eta: float = 0.01

    def __post_init__(self) -> None:
        check_union(self, _RULES)
        if not -self.tax_rate * self.theta_n < 1:
            raise ParameterError("The marginal tax rate, -tax_rate * theta_n, must be below 1.")

    def structure(self) -> Structure:
        """Return the Euler equation, the labour market and the budget constraint, in that order."""
        n1, w1, _, n, w, b, n0, w0, b0, gamma, z, eta = np.eye(12)
        curvature, weight = self._curvature, self.alpha * self.phi / (1 + self.phi)
        euler = (
            -(1 - self.alpha + self.beta * (curvature - 1)) * (n1 - n)
            - (1 + self.beta * (curvature - 1)) * (w1 - w)
            + (curvature - 1) * (1 - self.rho_z) * z
            - curvature * weight * self.nu * (n - n0)
            - self.Phi_0 * n
            - self.Phi_1 * n0
            - self.rho_gamma * gamma
        )
        marginal = -self.tax_rate * self.theta_n
        wedge = -marginal / (1 - marginal) * ((1 + self.theta_n) * n + (1 + self.theta_w) * w)
        labour = (1 + 1 / self.phi - self.alpha - self.beta) * n - self.beta * w - z + wedge
        labour -= (1 - self.lam) / self.lam * (w - w0) + self.nu * n0
        budget = self.assets * ((1 + self.r) * b0 - b) - self.imports * (w + n) + eta
        budget += self.theta_n * n + self.theta_w * w + self.theta_b * b0
        F, G, H, D = np.hsplit(np.array([euler, labour, budget]), 4)
        return Structure(
            F,
            G,
            H,
            D * [self.sigma_gamma, self.sigma_z, self.sigma_eta],
            np.diag([self.rho_gamma, self.rho_z, self.rho_eta]),
            variables=("n", "w", "b"),
            shocks=("gamma", "z", "eta"),
        )

    def solve(self) -> VAR:
        """Return the equilibrium as a VAR(2)."""
        return self.structure().solve()

    def without_transfers(self) -> FiscalUnion:
        """Return the same state when transfers do not respond to its fortunes."""
        return replace(self, theta_n=0.0, theta_w=0.0, theta_b=0.0)

    def twin(self, scale: float) -> FiscalUnion:
        """Return an economy with the same VAR under every lump-sum transfer rule (Claim 1).

        Its ``nu`` and its wage rigidity, ``(1 - lam) / lam``, are both ``scale`` times as large.
        """
        scale = checked_number("scale", scale, POSITIVE)
        inverse_phi = scale * (1 + 1 / self.phi - self.alpha) - 1 + self.alpha
        if inverse_phi <= 0 or self.tax_rate:
            raise ParameterError(
                "A twin needs lump-sum transfers, and a scale large enough to leave phi positive."
            )
        curvature, weight = 1 + (self._curvature - 1) / scale, self.alpha / (1 + inverse_phi)
        habit = self.nu * (self._curvature - self.sigma - scale * curvature * weight)
        return replace(
            self,
            lam=1 / (1 + scale * (1 - self.lam) / self.lam),
            nu=scale * self.nu,
            beta=scale * self.beta,
            phi=1 / inverse_phi,
            sigma=curvature * (1 - weight),
            sigma_z=scale * self.sigma_z,
            Phi_0=self.Phi_0 + habit,
            Phi_1=self.Phi_1 - habit,
        )

    @property
    def _curvature(self) -> float:
        """The elasticity of marginal utility to consumption, at given employment."""
        return self.sigma / (1 - self.alpha * self.phi / (1 + self.phi))
