"""Check a user's table of states and years, and take lags that respect its gaps."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..errors import DataError


def as_panel(table: Any, columns: Iterable[str] | None = None) -> pd.DataFrame:
    """Return columns of floats, indexed by state and by a whole number that counts periods.

    A time series becomes a panel with one state.
    """
    if not isinstance(table, pd.DataFrame):
        raise DataError(f"The data must be a pandas DataFrame, not {type(table).__name__}.")
    if {"state", "year"} <= set(table.columns):
        table = table.set_index(["state", "year"])
    names = list(table.columns if columns is None else dict.fromkeys(columns))
    if missing := [name for name in names if name not in table.columns]:
        raise DataError(
            f"The data have no column {missing[0]!r}; they have "
            f"{', '.join(map(repr, table.columns))}."
        )
    if table.index.nlevels > 2 or table.columns.has_duplicates or table.empty:
        raise DataError("The data need rows, distinct columns, and an index of state and year.")
    state = table.index.get_level_values(0) if table.index.nlevels == 2 else np.zeros(len(table))
    index = pd.MultiIndex.from_arrays(
        [state, _counted(table.index.get_level_values(-1))], names=["state", "year"]
    )
    if index.has_duplicates:
        raise DataError(f"{table.index[index.duplicated()][0]} appears twice in the data.")
    try:
        values = table[names].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise DataError(f"The columns {names} must hold numbers: {error}.") from None
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0]
        raise DataError(f"{names[column]} is infinite at {table.index[row]}.")
    return pd.DataFrame(values, index, names)


def lagged(panel: pd.DataFrame, periods: int = 1) -> pd.DataFrame:
    """Return each state's values some periods earlier, or NaN where it has none."""
    state, year = (panel.index.get_level_values(level) for level in (0, 1))
    return panel.reindex(pd.MultiIndex.from_arrays([state, year - periods])).set_axis(panel.index)


def _counted(dates: pd.Index) -> Any:
    if isinstance(dates, pd.PeriodIndex):
        return dates.year if dates.freqstr.startswith("Y") else dates.astype("int64")
    if pd.api.types.is_numeric_dtype(dates) and (np.asarray(dates) % 1 == 0).all():
        return dates.astype("int64")
    raise DataError(
        "The last level of the index must count periods, as years or a PeriodIndex do. "
        "Convert dates with to_period()."
    )
