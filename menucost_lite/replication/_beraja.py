"""How each number of Beraja (2016) is recomputed."""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from .. import micro, ss, union

_FIRM: dict[str, Any] = {"b": 3.0, "k": 0.002, "sigma": 0.15}
_HYPERINFLATION = 1e15  # the propositions are limits


def _rise(band: Any) -> Any:
    return band.reset - band.lower


def _elasticity(statistic: Callable[[float], Any], inflation: float) -> float:
    return float(np.log2(statistic(2 * inflation) / statistic(inflation)))


def low_inflation() -> dict[str, float]:
    """Differentiate the exact solution at zero inflation, by a seven-point formula."""
    step = 0.002
    firm = ss.Quadratic(**_FIRM, inflation=step * np.linspace(-3, 3, 7))
    band: Any = firm.solve()
    weights = np.array([-1, 9, -45, 0, 45, -9, 1]) / (60 * step)
    frequency, size = band.frequency[3], band.upper[3]
    return {
        "frequency": weights @ band.frequency,
        "dispersion": weights @ firm.policy().std(),
        "extensive": size * weights @ (2 * band.frequency_up - band.frequency),
        "edge": frequency * weights @ band.upper,
        "reset": frequency * weights @ band.reset,
        "size": frequency * weights @ _rise(band),
    }


def no_shocks() -> dict[str, float]:
    def firm(inflation: float) -> ss.CES:
        return ss.CES(sigma=0, rho=0, mu_z=0, c=1e-15, inflation=inflation)

    band: Any = ss.Quadratic(**_FIRM | {"sigma": 0, "inflation": 0.5}).solve()
    return {
        "frequency": _elasticity(lambda pi: firm(pi).solve().frequency, 1.0),
        "dispersion": _elasticity(lambda pi: firm(pi).policy().std(), 1.0),
        "constant": band.reset**3 * _FIRM["b"] / (_FIRM["k"] * 0.5),
    }


def high_inflation() -> dict[str, float]:
    def band(inflation: float, sigma: float = 0.15) -> Any:
        return ss.Quadratic(**_FIRM | {"sigma": sigma, "inflation": inflation}).solve()

    pi = _HYPERINFLATION
    margin = _elasticity(lambda pi: band(pi).frequency_up, pi) * band(pi).frequency_up / pi
    return {
        "ratio": band(pi, 0.2).frequency / band(pi).frequency,
        "frequency": _elasticity(lambda pi: band(pi).frequency, pi),
        "size": _elasticity(lambda pi: _rise(band(pi)), pi),
        "extensive": margin * _rise(band(pi)),
    }


def example() -> dict[str, float]:
    band: Any = ss.CES().solve()
    return {"frequency": band.frequency, "size": band.mean_abs_size}


def precision() -> dict[str, float]:
    return {
        f"{goods}_{speed}": float(micro.poisson_rate(-np.expm1(-rate), pairs)[1] / rate)
        for goods, pairs in {"differentiated": 14_720, "homogeneous": 60_000}.items()
        for speed, rate in {"fast": 5, "slow": 0.2}.items()
    }


# The columns of Table B.2, as section 2.4.6 describes them.
_COLUMNS: list[dict[str, Any]] = [
    {},
    {"phi": 1},
    {"lam": 0.5},
    {"beta": 0},
    {"phi_y": 0},
    {"phi_y": 0, "phi_p": 1.31},
    {"rho_gamma": 0.6},
    {"rho_gamma": 0.1},
]
_LONG_RUN = 3  # the year whose response the tables print as that after five years
# λ and λ/φ in the columns of Table 2.2.
_WAGE_ESTIMATES = [
    (0.69, 0.31),
    (0.69, 0.32),
    (0.75, 0.31),
    (0.73, 0.39),
    (0.73, 0.39),
    (0.77, 0.76),
    (0.79, 0.99),
]


def impact() -> dict[str, float]:
    tables = [union.MonetaryUnion(**c).impact_elasticities(selection="msv") for c in _COLUMNS]
    cells = {
        f"{level}_{shock}_{column}": value
        for column, table in enumerate(tables, 1)
        for level, row in table.iterrows()
        for shock, value in row.items()
    }
    return cells | {"ratio": cells["regional_discount_rate_1"] / cells["aggregate_discount_rate_1"]}


def responses() -> dict[str, float]:
    economy = union.MonetaryUnion()
    return {
        f"{level}_{run}_{shock}_{name}": value
        for shock in ("discount_rate", "productivity", "tradable", "leisure")
        for level, path in {
            "aggregate": economy.aggregate_response(shock, selection="msv"),
            "regional": economy.regional_response(shock),
        }.items()
        for run, year in {"short": 0, "long": _LONG_RUN}.items()
        for name, value in path.iloc[year].items()
    }


def _from_coefficients(*b: float) -> union.WageFit:
    names = ["inflation", "employment", "lagged_wage", "consumption"][: len(b)]
    return union.WageFit(pd.Series(b, names), pd.DataFrame(0.0, names, names), 192, 48, 0.0)


def wages() -> dict[str, float]:
    """Redo the arithmetic that starts from the paper's own estimates."""
    income = _from_coefficients(0.72, 0.25, 0.28, 0.16)
    implied = {
        f"phi_{column}": _from_coefficients(lam, slope, 1 - lam).phi
        for column, (lam, slope) in enumerate(_WAGE_ESTIMATES, 1)
    }
    return implied | {
        "income_lam": income.lam,
        "income_phi": income.phi,
        "forward_text": _from_coefficients(0.69, 0.31, 0.31).forward_looking(2.5, 0),
        "forward_appendix": _from_coefficients(0.5, 0.31, 0.5).forward_looking(8, 0),
    }


def recession() -> dict[str, float]:
    series, shares = union.us_aggregates(), {}
    for lam, phi in product((0.1, 0.3, 0.5, 0.7, 0.9), (0.5, 1, 2, 3, 4)):
        svar = union.wage_svar(series, lam, phi)
        position, column = svar.paper_position(), "" if phi == 2 else f"_phi_{10 * phi:.0f}"
        for last in (2009, 2012):
            parts = svar.decomposition(position, 2008, last).iloc[-1]
            for shock, part in parts.items():
                shares[f"{shock}_{round(10 * lam)}_{last}{column}"] = 100 * part / parts.sum()
    return shares


def taxes() -> dict[str, float]:
    lump_sum, taxed = (union.FiscalUnion(tax_rate=rate).structure() for rate in (0, 0.17))
    return {"wedge": lump_sum.current[1, 0] - taxed.current[1, 0]}
