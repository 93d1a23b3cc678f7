"""Find the heading row of a table, and work out what its columns hold."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal, TypeAlias

from .._tables.cells import listing, option, quote, tidy
from .._tables.dates import is_panel_date
from .._tables.large_text import Headings
from ..errors import DataError

Kind: TypeAlias = Literal["long", "wide", "ons", "weights", "classes", "class_names"]
Names: TypeAlias = dict[str, list[str]]  # the headings given for each role; none, if it is empty

_USUAL = {
    "item": ("item", "item_id", "product", "product_id", "sku", "upc", "ean", "gtin", "barcode",
             "item_code", "product_code", "commodity", "item_name", "product_name"),
    "outlet": ("outlet", "outlet_id", "store", "store_id", "shop", "shop_id", "shop_code"),
    "date": ("date", "period", "month", "week", "quarter", "year_week", "yearweek"),
    "price": ("price", "ln_price", "log_price", "lnprice", "logprice"),
    "weight": ("weight",),
    "sale": ("sale",),
    "substitution": ("substitution",),
}  # fmt: skip
_AFTER_YEAR = (("month", "day"), ("week",), ("month",), ("quarter",))
# What a heading, once folded, says of its column.
_UNITS = {
    "week": re.compile(r"week|(^|_)([ck]w|wk|ww?)($|_)|yww|woche|semaine|semana"),
    "quarter": re.compile(r"quarter|(^|_)qtr($|_)"),
}
_LOG = re.compile(r"(?<![a-z])(ln|log)(?![a-z])|^(ln|log)(p|unit)|price(ln|log)$")
_PERHAPS_LOG = re.compile(r"l_?p(rice)?")
QUANTITY = re.compile(
    r"qty|quant|cantidad|menge|bundle|multi_?(buy|pack)|(^|_)(units|count|pack|for)($|_)|packsize"
)
MEASURE = re.compile(r"unit|uom|unit_of_measure|currency(_code)?|price_?type")
CALENDAR = re.compile(r"date|time|hour|(^|_)day|week|month|quarter|year")
WHICH_SCALE = (
    f"Pass {option('scale', 'log')} if they are, or {option('scale', 'level')} if they are not."
)
_ONS_ITEM = ("item_id_raw", "item_id", "cs_id")
_ONS_CLASS = ("coicop4_id", "coicop_id")
# The headings by which each ONS file is known, and those that are read if they are there.
_ONS: dict[Kind, tuple[dict[str, tuple[str, ...]], tuple[str, ...]]] = {
    "ons": (
        {"date": ("quote_date",), "item": _ONS_ITEM, "outlet": ("shop_code",), "price": ("price",)},
        ("region", "shop_type", "validity", "indicator_box", "base_price", "stratum_cell",
         "stratum_weight", "shop_weight", "cs_id"),
    ),
    "weights": (
        {"date": ("index_date", "date"), "item": _ONS_ITEM,
         "weight": ("coicop_weight", "cpi_weight")},
        (),
    ),
    "classes": ({"item": _ONS_ITEM, "class": _ONS_CLASS}, ("start_date",)),
    "class_names": ({"class": _ONS_CLASS, "name": ("desc", "coicop_description")}, ()),
}  # fmt: skip


@dataclass(frozen=True)
class Layout:
    """Where a table starts, and the positions of the columns that fill each role."""

    kind: Kind
    headings: Headings
    roles: dict[str, list[int]]
    dates: list[int] = field(default_factory=list)  # the columns of a wide table
    spare: dict[str, int] = field(default_factory=dict)  # those with no role, by heading

    def named(self, role: str) -> list[str]:
        """Return the headings of a role's columns."""
        return [self.headings.cells[at] for at in self.roles.get(role, [])]

    def unit(self, period: str | None) -> str | None:
        """Say whether a date such as 202403 numbers a week or a quarter, and not a month."""
        said = "_".join(map(fold, self.named("date")))
        if found := [unit for unit, pattern in _UNITS.items() if pattern.search(said)]:
            return found[0]
        return "week" if period == "W" and self.kind != "ons" and "month" not in said else None

    def scale(self) -> str:
        """Say whether the heading of the prices calls them logs."""
        heading = "".join(self.named("price"))
        if _PERHAPS_LOG.fullmatch(fold(heading)):
            raise DataError(f"the heading {quote(heading)} may mean prices in logs. {WHICH_SCALE}")
        return (
            "log10"
            if "log10" in fold(heading)
            else "log"
            if _LOG.search(fold(heading))
            else "level"
        )


def find_layout(head: Iterable[Headings], names: Names, keep: list[str]) -> Layout:
    """Return the layout under the first line that names the columns needed."""
    widest: list[str] = []
    for row in head:
        headings = row.cells
        # Below a row as full as itself, a row with dates in it is data and not a heading.
        fullest = sum(map(bool, headings)) > sum(map(bool, widest))
        if found := _recognise(headings, names, fullest):
            kind, roles, dates = found
            taken = {*dates, *(at for each in roles.values() for at in each)}
            spare = {name: at for at, name in enumerate(headings) if name and at not in taken}
            if kind in ("long", "wide", "ons"):
                roles |= _kept(headings, keep, roles, strict=kind != "ons")
            roles = {role: each for role, each in roles.items() if each}
            return Layout(kind, row, roles, dates, spare if kind in ("long", "wide") else {})
        if fullest:
            widest = headings
    raise DataError(_why_unrecognised(widest, names))


@lru_cache(maxsize=4096)
def fold(heading: str) -> str:
    """Spell a heading without regard to case, spaces or hyphens."""
    return re.sub(r"[\s_-]+", "_", tidy(heading).casefold())


def _first(folded: list[str], choices: tuple[str, ...]) -> list[int]:
    for name in choices:
        if folded.count(name) > 1:
            raise DataError(f"two columns are called {quote(name)}. Rename or delete one.")
        if name in folded:
            return [folded.index(name)]
    return []


def _recognise(
    headings: list[str], names: Names, may_be_wide: bool
) -> tuple[Kind, dict[str, list[int]], list[int]] | None:
    folded = [fold(heading) for heading in headings]
    given = {role: [_first(folded, (fold(n),)) for n in each] for role, each in names.items()}
    named = {role: [at[0] for at in found] for role, found in given.items() if all(found)}
    for kind, (needed, extra) in _ONS.items():
        roles = {role: _first(folded, choices) for role, choices in needed.items()}
        if not all(roles.values()):
            continue
        roles |= {name: at for name in extra if (at := _first(folded, (name,)))}
        if kind == "ons":
            roles["outlet"] += roles.get("region", []) + roles.get("shop_type", [])
            return (kind, roles | named, []) if len(named) == len(names) else None
        if not {"price", *map(fold, names.get("price", []))}.intersection(folded):
            return kind, roles, []
    if len(named) < len(names):
        return None
    roles = _usual(folded, names) | named
    if roles.get("date") and roles.get("price"):  # with no item, the file may be of one product
        return "long", roles, []
    dates = [at for at, heading in enumerate(headings) if is_panel_date(heading)]
    if not may_be_wide or len(dates) < 2 or {"date", "price"} & roles.keys():
        return None
    if dates[0] == 0 and "item" not in roles:
        return None
    if stray := [h for h in headings[dates[0] : dates[-1]] if h and not is_panel_date(h)]:
        raise DataError(f"the heading {quote(stray[0])} stands among dates, but is not one.")
    taken = {at for columns in roles.values() for at in columns}
    labels = [at for at in range(dates[0]) if at not in taken]
    if labels:  # whatever else labels a row tells its price line from the others
        roles.setdefault("outlet" if "item" in roles else "item", labels)
    return ("wide", roles, dates) if "item" in roles else None


def _usual(folded: list[str], names: Names) -> dict[str, list[int]]:
    taken = {fold(name) for each in names.values() for name in each}
    free = ["" if name in taken else name for name in folded]
    found = {role: _first(free, usual) for role, usual in _USUAL.items() if role not in names}
    if "year" in folded and "date" in found:  # then a month or a week is only part of the date
        parts = next((["year", *each] for each in _AFTER_YEAR if {"year", *each} <= {*free}), [])
        found["date"] = _first(free, ("date", "period")) or [free.index(name) for name in parts]
    return {role: at for role, at in found.items() if at}


def _kept(
    headings: list[str], keep: list[str], roles: dict[str, list[int]], strict: bool
) -> dict[str, list[int]]:
    folded = [fold(heading) for heading in headings]
    found = {name: _first(folded, (fold(name),)) for name in keep if name not in roles}
    if strict and (absent := [name for name, at in found.items() if not at]):
        raise DataError(f"no column is called {quote(absent[0])}. There are {listing(headings)}.")
    return {name: at for name, at in found.items() if at}


def _why_unrecognised(headings: list[str], names: Names) -> str:
    if len(headings) < 2:
        return "found no columns. Separate them with commas, semicolons, tabs or bars."
    folded, shown = [fold(heading) for heading in headings], listing(filter(None, headings))
    for each in names.values():
        if absent := [name for name in each if fold(name) not in folded]:
            return f"no column is called {quote(absent[0])}. There are {shown}."
    known = _usual(folded, names) | names
    missing = [role for role in ("date", "price") if not known.get(role)] or ["item"]
    return (
        f"cannot tell which column holds the {' or the '.join(missing)}. The headings seem to be "
        f"{shown}. Pass {' and '.join(option(role, 'NAME') for role in missing)}."
    )
