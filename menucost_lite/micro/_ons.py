"""What the codes in the ONS's files mean, and how its weights and classes attach to quotes."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from .._numbers import Array
from .._tables.arrays import combined, piecewise, taken
from .._tables.columns import Column, clean
from ..errors import DataError
from ._groups import codes_of, ratio

NUMBERS = ("base_price", "stratum_weight", "shop_weight")
CODES = ("class", "region", "shop_type", "validity", "stratum_cell", "indicator_box", "cs_id")
KINDS: dict[str, type] = {
    **dict.fromkeys(("price", "base_price", "stratum_weight"), float),
    **dict.fromkeys(("date", "item", "outlet", "region", "shop_type"), int),
    **dict.fromkeys(("stratum_cell", "validity", "shop_weight"), int),
}
_VALID = {"3", "4", "TRUE", "T", "WAHR", "VRAI", ""}  # empty where a file has no such column
_INVALID = re.compile(r"\d+|FALSE|F|FALSCH|FAUX")
_UNAVAILABLE, _SALE = {"M", "T", "P"}, {"S", "X", "Z"}
_DIFFERENT, _COMPARABLE = {"N", "Z", "W"}, {"C", "X"}


@lru_cache(maxsize=2**16)
def code(label: str) -> str:
    """Spell a code in one way, whether it was saved as 0801, 801.0 or 801."""
    if label.isascii() and label.isdigit():
        return label.lstrip("0") or "0"
    label = clean(label).upper()
    match = re.fullmatch(r"0*(\d+)(?:[.,]0+)?", label)
    return match[1] if match else label


def interpret(table: pd.DataFrame, comparable: str, sales: set[str]) -> dict[str, Any]:
    """Add the flags that the indicator implies, and return the rows that each rule rejects."""
    rejected = {}
    if "indicator_box" in table:
        indicator = table["indicator_box"].array
        different = _DIFFERENT | _COMPARABLE if comparable == "break" else _DIFFERENT
        for name, letters in (("sale", {*map(code, sales)} or _SALE), ("substitution", different)):
            if name not in table:
                table[name] = _among(indicator, letters)
        rejected["missing or out of stock"] = _among(indicator, _UNAVAILABLE)
    if "validity" in table:
        validity: Any = table["validity"].array
        odd = {c for c in validity.categories if c not in _VALID and not _INVALID.fullmatch(c)}
        if odd and (rows := _among(validity, odd)).any():
            raise DataError(f"{validity[rows][0]!r} is not a validity code, TRUE or FALSE.")
        rejected["not validated"] = ~_among(validity, _VALID)
    return rejected


def _among(column: Any, labels: set[str]) -> Any:
    return taken(column.categories.isin(labels), column.codes)


def tidy_amounts(columns: dict[str, Any]) -> None:
    """Clean the prices of a file, and hold its other amounts in less memory."""
    columns["price"] = _without_noise(columns["price"])
    if "base_price" in columns:  # it serves only to tell rows apart
        columns["base_price"] = columns["base_price"].astype(np.float32)
    if (shops := columns.get("shop_weight")) is not None and shops.max() < 128:
        whole = shops.astype(np.int8)
        columns["shop_weight"] = whole if np.array_equal(whole, shops) else shops


def _without_noise(price: Array) -> Array:
    """Restore 0.59 from 0.58999997, by keeping the seven digits that single precision holds."""
    if ((price == price.round(2)) | np.isnan(price)).all() and not (price >= 1e5).any():
        return price
    codes, distinct = pd.factorize(price, use_na_sentinel=False)
    return np.asarray(np.array([float(f"{value:.7g}") for value in distinct])[codes])


def add_weights(quotes: pd.DataFrame, items: pd.DataFrame | None, notices: list[str]) -> None:
    """Share each item's weight among its strata, and each stratum's among its shops."""
    parts = {name: quotes.pop(name) for name in (*NUMBERS, "stratum_cell") if name in quotes}
    stratified = {"stratum_cell", "stratum_weight", "shop_weight"} <= parts.keys()
    if "weight" in quotes or not (stratified or items is not None):
        return
    date: Any = quotes["date"].array
    item, time = codes_of(quotes["item"]), date.asi8
    if stratified:
        cell = codes_of(parts["stratum_cell"])
        shops, strata = parts["shop_weight"].to_numpy(), parts["stratum_weight"].to_numpy()
    else:
        cell = shops = strata = np.broadcast_to(1, len(item))

    def shares(rows: slice) -> Any:
        """Weigh the quotes of some items, so that each item's sum to one in each month.

        A quote has its stratum's weight, times its shop's share of the stratum's shop weights.
        """
        keys = item[rows] - item[rows][0], time[rows] - time[rows].min(), cell[rows]
        stratum, *item_and_month, _ = combined(*keys)
        item_month = combined(*item_and_month)[0]  # of each stratum
        shop, size = (np.where(np.isnan(each[rows]), 1, each[rows]) for each in (shops, strata))
        share = np.multiply(shop, size, dtype=float)
        scale = np.nan_to_num(ratio(1, np.bincount(stratum, shop)))
        total = np.bincount(item_month, scale * np.bincount(stratum, share))
        return share * np.nan_to_num(ratio(scale, total[item_month])).take(stratum)

    weight = piecewise(shares, len(item), runs=item)
    if items is not None:
        months, listed, _ = combined(item, time - time.min())
        row = np.zeros(len(listed), int)
        row[months] = np.arange(len(item))
        wanted = pd.DataFrame({"item": _listed_as(quotes, row, items["item"]), "date": date[row]})
        # The items of a consumption segment share its weight equally.
        sharing = wanted.groupby(["item", "date"]).transform("size").to_numpy()
        weight *= taken(_item_weights(wanted, items, notices) / sharing, months)
    quotes["weight"] = pd.Series(weight, copy=False)


def _listed_as(quotes: pd.DataFrame, rows: Any, listed: Any) -> Any:
    """Return the code under which another file lists some quotes: their segment's, or their own."""
    item = quotes["item"].take(rows).astype(str)
    if "cs_id" not in quotes:
        return item.to_numpy()
    segment = quotes["cs_id"].take(rows).astype(str)
    segment = segment.where(segment.isin(listed))
    # Before 2025 a quote has no segment. Its item's later one serves, if the item is not listed.
    later = segment.groupby(item.to_numpy()).transform("last")
    return segment.fillna(item.where(item.isin(listed))).fillna(later).fillna(item).to_numpy()


def _item_weights(wanted: pd.DataFrame, items: pd.DataFrame, notices: list[str]) -> Array:
    def timed(table: pd.DataFrame) -> pd.DataFrame:
        month = pd.PeriodIndex(table["date"]).asfreq("M").asi8
        return table.assign(date=month, item=table["item"].astype(str)).sort_values("date")

    known = timed(items.dropna()).assign(given=lambda table: table["date"])
    found = pd.merge_asof(
        timed(wanted).reset_index(), known, on="date", by="item", direction="nearest"
    ).sort_values("index")
    absent = found["weight"].isna()
    if absent.all():
        raise DataError("The item indices have a weight for none of the items quoted.")
    if absent.any():
        lacking = found["item"][absent].unique()
        notices.append(
            f"items that are not in the item indices have zero weight: {len(lacking):,}, such as "
            f"{lacking[0]}."
        )
    if borrowed := (~absent & (found["given"] != found["date"])).sum():
        notices.append(f"item weights taken from the nearest month that has one: {borrowed:,}.")
    return found["weight"].fillna(0).to_numpy()


def add_classes(quotes: pd.DataFrame, classes: pd.DataFrame, names: pd.DataFrame | None) -> None:
    """Give each item its latest COICOP class and division, by name where the name is known."""
    if "start_date" in classes:
        classes = classes.sort_values("start_date", key=lambda dates: dates.astype(str))
    of_item = dict(zip(classes["item"], classes["class"], strict=True))
    called = {} if names is None else dict(zip(names["class"], names["name"], strict=True))
    item = quotes["item"].cat.codes.to_numpy()
    latest = np.flatnonzero(np.diff(item, append=-1))
    found = [of_item.get(code, "") for code in _listed_as(quotes, latest, classes["item"])]
    divisions = [f"{number[:-4]}0000" if number else "" for number in found]
    for column, numbers in (("coicop", found), ("division", divisions)):
        labels = [f"{n:0>6} {called.get(n, '')}".strip() if n else "unclassified" for n in numbers]
        quotes[column] = Column.of(labels, item).categorical()
