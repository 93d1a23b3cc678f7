"""What an author says about an answer, and the key that it leaves."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from ..errors import ModelError
from ._formulas import as_formula, name_of, values
from ._judge import Key, verdict


def expect(
    answer: Any,
    *,
    points: int,
    hint: str,
    rtol: float | None = None,
    domain: Mapping[Any, tuple[float, float]] | None = None,
    mistakes: Mapping[str, Any] | None = None,
) -> None:
    """Declare a graded answer, at the end of a solution cell in the source of a problem set.

    Parameters
    ----------
    answer
        The variable that the student must define: a sympy formula, a number or a list of numbers.
    points, hint
        What it is worth, and what to tell a student who has it wrong.
    rtol
        The relative error allowed in a number. Leave it out for a formula.
    domain
        The range in which to compare formulas, for any symbol. The rest run from 0.15 to 0.85.
    mistakes
        Likely wrong answers, each under the message that it should get.

    Raises
    ------
    ModelError
        If the answer is not finite and real, or one of the mistakes would pass for it.
    """
    make_key(answer, hint=hint, rtol=rtol, domain=domain, mistakes=mistakes)


def make_key(
    answer: Any,
    *,
    hint: str,
    rtol: float | None = None,
    domain: Mapping[Any, tuple[float, float]] | None = None,
    mistakes: Mapping[str, Any] | None = None,
) -> Key:
    """Reduce an answer to numbers. A formula leaves only its values at a few points."""
    symbols = (
        sorted({name_of(s) for s in answer.free_symbols}) if isinstance(answer, sp.Expr) else []
    )
    ranges = {name_of(symbol): list(bounds) for symbol, bounds in (domain or {}).items()}

    def numbers(value: Any) -> list[float]:
        found = np.array(values(as_formula(value), ranges) if symbols else value, complex).ravel()
        if not np.isfinite(found).all() or np.abs(found.imag).max() > 1e-20:
            raise ModelError(f"{value} is not finite and real. A formula may need a domain.")
        return [float(x) for x in found.real]

    key = Key(
        symbols=symbols,
        ranges=ranges,
        values=numbers(answer),
        rtol=rtol or 1e-9,
        hint=hint,
        mistakes={message: numbers(wrong) for message, wrong in (mistakes or {}).items()},
    )
    for message, wrong in (mistakes or {}).items():
        if not verdict(wrong, key):
            raise ModelError(f"This mistake is within the tolerance of the answer: {message}")
    return key
