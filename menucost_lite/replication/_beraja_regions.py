"""How each number of the first two essays of Beraja (2016) is recomputed."""

from itertools import product
from typing import Any

import pandas as pd

from .. import union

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


def _impact() -> dict[str, float]:
    tables = [union.MonetaryUnion(**c).impact_elasticities(selection="msv") for c in _COLUMNS]
    cells = {
        f"{level}_{shock}_{column}": value
        for column, table in enumerate(tables, 1)
        for level, row in table.iterrows()
        for shock, value in row.items()
    }
    return cells | {"ratio": cells["regional_discount_rate_1"] / cells["aggregate_discount_rate_1"]}


def _responses() -> dict[str, float]:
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


def _wages() -> dict[str, float]:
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


def _recession() -> dict[str, float]:
    series, shares = union.us_aggregates(), {}
    for lam, phi in product((0.1, 0.3, 0.5, 0.7, 0.9), (0.5, 1, 2, 3, 4)):
        svar = union.wage_svar(series, lam, phi)
        position, column = svar.paper_position(), "" if phi == 2 else f"_phi_{10 * phi:.0f}"
        for last in (2009, 2012):
            parts = svar.decomposition(position, 2008, last).iloc[-1]
            for shock, part in parts.items():
                shares[f"{shock}_{round(10 * lam)}_{last}{column}"] = 100 * part / parts.sum()
    return shares


def _taxes() -> dict[str, float]:
    lump_sum, taxed = (union.FiscalUnion(tax_rate=rate).structure() for rate in (0, 0.17))
    return {"wedge": lump_sum.current[1, 0] - taxed.current[1, 0]}


GROUPS = {
    "impact": _impact,
    "responses": _responses,
    "wages": _wages,
    "recession": _recession,
    "taxes": _taxes,
}
