"""Say what is wrong with an answer, without saying what is right."""

from __future__ import annotations

from typing import Any, TypedDict

import numpy as np

from ._formulas import as_formula, name_of, values


class Key(TypedDict):
    """An answer, as numbers. ``symbols`` is empty unless it is a formula."""

    symbols: list[str]
    ranges: dict[str, list[float]]
    values: list[float]
    rtol: float
    hint: str
    mistakes: dict[str, list[float]]


def verdict(answer: Any, key: Key) -> str:
    """Return nothing for a right answer, and otherwise a message."""
    if answer is Ellipsis or answer is None:
        return "There is no answer yet."
    try:
        found, remark = _formula(answer, key) if key["symbols"] else _numbers(answer)
    except Exception:  # an answer can be any object, and can fail in any way
        wanted = (
            f"a sympy formula in {', '.join(key['symbols'])}" if key["symbols"] else "numerical"
        )
        return f"The answer should be {wanted}, and this {type(answer).__name__} cannot be read so."
    right = np.array(key["values"])
    if found.shape != right.shape:
        return f"The answer should be {right.size} number(s), not {found.size}."

    def near(target: Any, slack: float = 1) -> bool:
        return bool((np.abs(found - target) <= slack * key["rtol"] * np.abs(target) + 1e-14).all())

    if near(right):
        return ""
    for message, wrong in key["mistakes"].items():
        if near(np.array(wrong)):
            return message
    if not np.isfinite(found).all():
        remark = "It is not finite."
    elif near(-right):
        remark = "Check the signs."
    elif key["symbols"]:
        if found[0] and right[0] and near(right * found[0] / right[0]):
            remark = "The form is right, but a constant factor is not."
    elif near(100 * right) or near(right / 100):
        remark = "Check the units: fractions, or percent?"
    elif near(right, slack=5):
        remark = "It is close, but not within the tolerance."
    return f"{remark} Hint: {key['hint']}".strip()


def _numbers(answer: Any) -> tuple[Any, str]:
    if isinstance(answer, str | bool):
        raise TypeError
    return np.array(answer, dtype=complex).ravel(), ""


def _formula(answer: Any, key: Key) -> tuple[Any, str]:
    formula = as_formula(answer, key["symbols"])
    found = np.array(values(formula, key["ranges"]))
    used = {name_of(symbol) for symbol in formula.free_symbols}
    for name in sorted(used - set(key["symbols"])):
        if not np.allclose(values(formula, key["ranges"], name), found, rtol=1e-12, atol=0):
            return found, f"It should not depend on a symbol called {name}."
    if missing := [name for name in key["symbols"] if name not in used]:
        return found, f"It should depend on a symbol called {missing[0]}."
    return found, ""
