"""Named results, at one parameter point or over a sweep of many."""

from collections.abc import Callable
from copy import copy
from dataclasses import Field, dataclass, field, fields
from inspect import cleandoc
from math import prod
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd

from ._numbers import shape_of

Parameters = TypeVar("Parameters")
Found = TypeVar("Found", bound="Result")


def meaning(text: str) -> Any:
    """Declare a field of a result, with the words shown beside its value."""
    return field(metadata={"meaning": text})


@dataclass(frozen=True)
class Result:
    """Base of results whose fields are numbers, or arrays of one shape."""

    def __init_subclass__(cls) -> None:
        """List each field's meaning in the docstring, so that it is written only once."""
        declared = {name: f for name, f in vars(cls).items() if isinstance(f, Field)}
        lines = [f"{name}\n    {f.metadata['meaning']}" for name, f in declared.items()]
        cls.__doc__ = "\n".join([cleandoc(cls.__doc__ or ""), "\nAttributes\n----------", *lines])

    @classmethod
    def _from_arrays(cls, shape: tuple[int, ...], **values: Any) -> Self:
        def fitted(value: Any) -> Any:
            if not shape:
                return float(np.reshape(value, ()))
            return value if np.shape(value) == shape else np.broadcast_to(value, shape).copy()

        return cls(**{name: fitted(value) for name, value in values.items()})

    @classmethod
    def _from_flat(cls, shape: tuple[int, ...], columns: dict[str, Any]) -> Self:
        return cls._from_arrays(shape, **{name: v.reshape(shape) for name, v in columns.items()})

    def to_frame(self) -> pd.DataFrame:
        """Return a table with a column for each field and a row for each parameter point."""
        return pd.DataFrame({f.name: np.ravel(getattr(self, f.name)) for f in fields(self)})

    def _repr_html_(self) -> str:
        table = self.to_frame()
        if len(table) == 1:
            table = table.T.set_axis(["value"], axis=1)
            table["meaning"] = [f.metadata["meaning"] for f in fields(self)]
        return table.to_html(float_format="{:.4g}".format, max_rows=20, border=0)


def in_blocks(solve: Callable[[Parameters], Found], model: Parameters, block: int = 8192) -> Found:
    """Return ``solve(model)``, for a frozen dataclass whose parameters broadcast.

    Short arrays stay in the processor's cache, and the allocator reuses them.
    """
    shape = shape_of(model)
    size = prod(shape)
    if size <= block:
        return solve(model)
    varying = {
        name: np.broadcast_to(value, shape).reshape(-1)
        for name, value in vars(model).items()
        if np.ndim(value)
    }
    part, columns = copy(model), dict[str, Any]()
    for start in range(0, size, block):
        rows = slice(start, start + block)
        vars(part).update({name: values[rows] for name, values in varying.items()})
        found = solve(part)
        if not columns:  # one allocation, which the system can serve in a few large pages
            names = [f.name for f in fields(found)]
            columns = dict(zip(names, np.empty((len(names), size)), strict=True))
        for name, column in columns.items():
            column[rows] = getattr(found, name)
    return found._from_flat(shape, columns)
