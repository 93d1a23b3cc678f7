"""Validate parameters that may be numbers or arrays."""

import operator
from collections.abc import Callable
from dataclasses import fields
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .errors import ParameterError

Array: TypeAlias = NDArray[np.float64]
Real: TypeAlias = float | Array
OnError: TypeAlias = Literal["raise", "nan"]
Rule: TypeAlias = tuple[Callable[[Any], Any], str]

POSITIVE: Rule = (lambda v: (v > 0) & (v < np.inf), "positive and finite")
NON_NEGATIVE: Rule = (lambda v: (v >= 0) & (v < np.inf), "zero or positive, and finite")
FINITE: Rule = (np.isfinite, "finite")


def checked(name: str, value: Any, rule: Rule) -> Real:
    """Return a float, or a read-only copy of an array, that satisfies the rule."""
    holds, description = rule
    if isinstance(value, float) and holds(value):  # the usual case, without the cost of an array
        return float(value)
    try:
        if value is None or isinstance(value, str | bytes) or np.iscomplexobj(value):
            raise TypeError
        array = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise ParameterError(f"{name} must be a number or an array, not {value!r}.") from None
    admissible = holds(array)
    if not admissible.all():
        raise ParameterError(f"{name} must be {description}, not {array[~admissible][0]:g}.")
    array.flags.writeable = False
    return plain(array)


def checked_number(name: str, value: Any, rule: Rule = FINITE) -> float:
    """Return one float that satisfies the rule."""
    number = checked(name, value, rule)
    if not isinstance(number, float):
        raise ParameterError(f"{name} must be one number, not an array.")
    return number


def checked_count(name: str, value: Any, low: int, high: int) -> int:
    """Return a whole number between two bounds."""
    try:
        if low <= operator.index(value) <= high:
            return int(value)
    except TypeError:
        pass
    raise ParameterError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}.")


def check_scalar_fields(model: Any, rules: dict[str, Rule]) -> None:
    """Validate and normalise those fields of a frozen dataclass, each of which is one number."""
    for name, rule in rules.items():
        object.__setattr__(model, name, checked_number(name, getattr(model, name), rule))


def check_fields(model: Any, rules: dict[str, Rule]) -> None:
    """Validate and normalise the fields of a frozen dataclass, which must broadcast together."""
    for name, rule in rules.items():
        object.__setattr__(model, name, checked(name, getattr(model, name), rule))
    try:
        shape_of(model)
    except ValueError:
        shapes = {name: np.shape(getattr(model, name)) for name in rules}
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items() if shape)
        raise ParameterError(f"These shapes do not broadcast together: {listed}.") from None


def shape_of(model: Any) -> tuple[int, ...]:
    """Return the shape to which a model's parameters broadcast."""
    shapes = [np.shape(value) for value in vars(model).values() if not isinstance(value, float)]
    return np.broadcast_shapes(*shapes) if shapes else ()


def flattened(model: Any) -> list[Array]:
    """Return a model's parameters, broadcast together and made one-dimensional."""
    shape = shape_of(model)
    return [np.broadcast_to(getattr(model, f.name), shape).ravel() for f in fields(model)]


def require_scalar(model: Any, what: str) -> None:
    """Refuse arrays of parameters where only one point makes sense."""
    if shape := shape_of(model):
        raise ParameterError(
            f"{what} needs one number for each parameter, not arrays of shape {shape}."
        )


def first_where(model: Any, mask: Any) -> dict[str, float]:
    """Return the parameters at the first point where ``mask`` holds, for an error message."""
    shape = shape_of(model)
    index = np.unravel_index(np.argmax(np.broadcast_to(mask, shape)), shape)
    return {
        f.name: float(np.broadcast_to(getattr(model, f.name), shape)[index]) for f in fields(model)
    }


def should_raise(errors: str) -> bool:
    """Read the ``errors`` argument that every sweep takes."""
    if errors not in ("raise", "nan"):
        raise ParameterError(f'errors must be "raise" or "nan", not {errors!r}.')
    return errors == "raise"


def plain(value: Any) -> Real:
    """Return a Python float for a scalar and an array otherwise."""
    return float(value) if np.ndim(value) == 0 else np.asarray(value)
