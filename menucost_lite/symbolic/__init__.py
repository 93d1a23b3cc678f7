"""Write a dynamic model once in sympy, then log-linearise it, compile it and check results."""

from ._compile import to_numpy
from ._identity import IdentityError, Verdict, check_identity
from ._model import LinearEquation, Model, log_linearize
from ._notation import (
    Variable,
    at_steady_state,
    init_printing,
    latex,
    parameters,
    shift,
    shocks,
    show,
    variables,
)
from ._tidy import tidy

__all__ = [
    "IdentityError",
    "LinearEquation",
    "Model",
    "Variable",
    "Verdict",
    "at_steady_state",
    "check_identity",
    "init_printing",
    "latex",
    "log_linearize",
    "parameters",
    "shift",
    "shocks",
    "show",
    "tidy",
    "to_numpy",
    "variables",
]
