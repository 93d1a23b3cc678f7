"""Bundled series, readers for downloaded files, and quarterly inflation from a price index."""

from ._bundled import brazil_cpi, recessions, us_cpi, us_items, us_regions, us_series
from ._inflation import quarterly_index, quarterly_inflation
from ._seasonal import seasonally_adjusted
from ._series import read_series
from ._states import read_states

__all__ = [
    "brazil_cpi",
    "quarterly_index",
    "quarterly_inflation",
    "read_series",
    "read_states",
    "recessions",
    "seasonally_adjusted",
    "us_cpi",
    "us_items",
    "us_regions",
    "us_series",
]
