"""The problem of Rigato's Figure 3.1, against the iteration of his Appendix B."""

import time
from typing import Any

import numpy as np
from scipy.linalg import lapack

from menucost_lite.information import Firm
from menucost_lite.information._firm import solve_inequality

from ._race import peak_bytes, seconds

FIRM = Firm(menu_cost=0.001, information_cost=0.002, mu=0.1, sigma_id=0.05**0.5, sigma_c=0.05**0.5)


def ours(refine: int) -> Any:
    """Solve from nothing."""
    solve_inequality.cache_clear()
    return FIRM.solve(refine=refine)


def appendix_b(points: int = 161, steps: int = 165) -> float:
    """Return ρV at the target, on a grid the size of ours, with the quadrature normalised."""
    z, tau = np.linspace(-0.3, 0.3, points), np.linspace(0, 0.45, steps + 1)
    dz, dt = z[1] - z[0], tau[1]
    news = np.exp(
        -0.5 * np.subtract.outer(z, z) ** 2 / (FIRM.sigma_c**2 * tau[:, None, None] + 1e-300)
    )
    news = (news / news.sum(axis=-1, keepdims=True)).reshape(-1, points)
    spread, drift = FIRM.sigma_id**2 / (2 * dz**2), FIRM.mu / dz
    below, above = np.full(points - 1, -spread - drift), np.full(points - 1, -spread)
    below[-1] = above[0] = -2 * spread - drift  # the ends reflect
    factors = lapack.dgttrf(below, np.full(points, FIRM.rho + 1 / dt + 2 * spread + drift), above)[
        :-1
    ]
    loss = z**2 + FIRM.sigma_c**2 * tau[:, None]

    informed = np.zeros(points)
    while True:
        review = (news @ informed).reshape(-1, points) + FIRM.information_cost
        value = review[-1]
        for t in reversed(range(steps)):
            wait = lapack.dgttrs(*factors, loss[t] + value / dt)[0]
            value = np.minimum(np.minimum(wait, review[t]), wait.min() + FIRM.menu_cost)
        if np.abs(value - informed).max() < 1e-7 * FIRM.menu_cost:
            return float(FIRM.rho * value.min())
        informed = value


def run() -> bool:
    """Print the result and say whether it meets its target."""
    start = time.perf_counter()
    theirs = appendix_b()
    slow, fast, exact = time.perf_counter() - start, seconds(ours, 1, 15), ours(4).flow_cost
    errors = abs(ours(1).flow_cost / exact - 1), abs(theirs / exact - 1)
    if not errors[0] <= errors[1] < 0.02:
        raise AssertionError(f"The errors against a finer grid are {errors}.")
    print(
        f"Information problem, Figure 3.1\n  ours {1000 * fast:.0f} ms, Appendix B {slow:.1f} s: "
        f"{slow / fast:.0f} times faster (target 200); errors {errors[0]:.2%} and {errors[1]:.2%}\n"
        f"  eight times the points: {seconds(ours, 2, 3) / fast:.1f} times the time, "
        f"{peak_bytes(ours, 2) / peak_bytes(ours, 1):.1f} times the memory"
    )
    return slow / fast >= 200
