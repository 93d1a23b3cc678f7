"""Regions in a monetary and fiscal union, and counterfactuals from a VAR (Beraja, 2016).

A period is a year. A region's variables are log deviations from those of the union.
"""

from ._estimation import FittedVAR, WaldTest, fit_var
from ._monetary import MonetaryUnion
from ._semi import SemiStructure
from ._structure import FiscalUnion, Structure
from ._var import VAR, identify_impact, solvents
from ._wage_svar import WageSVAR, us_aggregates, wage_svar
from ._wages import WageFit, wage_equation

__all__ = [
    "VAR",
    "FiscalUnion",
    "FittedVAR",
    "MonetaryUnion",
    "SemiStructure",
    "Structure",
    "WageFit",
    "WageSVAR",
    "WaldTest",
    "fit_var",
    "identify_impact",
    "solvents",
    "us_aggregates",
    "wage_equation",
    "wage_svar",
]
