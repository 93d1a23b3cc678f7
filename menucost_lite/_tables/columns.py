"""A column of millions of cells, held as codes into its few distinct values."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import DataError
from .arrays import combined, differs, narrow, taken
from .cells import Entry, option, tidy
from .numbers import Floats, is_missing, looks_like_number, parse_numbers

_CURRENCY = re.compile(
    r"(?P<before>[A-Z]{0,2}\$|[€£¥₹₩₽₺]|[A-Z]{3})? ?(?P<number>[-+−]?[\d.,][\d.,'’ ]*?) ?"
    r"(?P<after>[$€£¥₹₩₽₺]|[A-Z]{3}|kr\.?|zł|Kč)?"
)


@dataclass(frozen=True)
class Column:
    """A column of text, as its labels and the position among them of each row's label."""

    codes: Any
    labels: Any  # a pyarrow array, in which a label may occur twice or belong to no row
    numbered: bool = False  # every label is known to be a whole number, plainly spelt

    @classmethod
    def of(cls, labels: Sequence[str], codes: Any) -> Column:
        """Return the column that has these labels at these codes."""
        return cls(codes, pa.array(labels, pa.string()))

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Any) -> Column:
        return Column(self.codes[rows], self.labels, self.numbered)

    def matches(self, test: Callable[[str], Any]) -> Any:
        """Mark the rows whose label passes a test."""
        passed = np.array([bool(test(label)) for label in self.labels.to_pylist()], bool)
        if passed.all() or not passed.any():
            return np.full(len(self.codes), passed.any())
        return taken(passed, self.codes)

    def respelt(self, spell: Callable[[str], str]) -> Column:
        """Respell every label, by a rule that leaves whole numbers as they are."""
        if self.numbered:
            return self
        return Column.of([spell(label) for label in self.labels.to_pylist()], self.codes)

    def entries(self, rows: Any) -> tuple[Any, list[Entry]]:
        """Return each row's code, and the labels in use, each with the first row that has it."""
        runs, first = np.flatnonzero(differs(self.codes)), np.full(len(self.labels), len(self))
        np.minimum.at(first, self.codes[runs], runs)
        first = np.sort(first[first < len(self)])
        number = np.zeros(len(self.labels), int)
        number[self.codes[first]] = np.arange(len(first))
        labels = map(clean, self.labels.take(self.codes[first]).to_pylist())
        return taken(narrow(number), self.codes), list(map(Entry, rows[first].tolist(), labels))

    def categorical(self) -> Any:
        """Return the column as pandas holds it."""
        column = stacked([self])
        labels = pd.Index(column.labels.to_pylist(), dtype=object)
        return pd.Categorical.from_codes(column.codes, labels, validate=False)


@lru_cache(maxsize=2**16)
def clean(label: str) -> str:
    """Remove padding and invisible marks, and compose accents."""
    plain = label.isascii() and label.isalnum()
    return label if plain else unicodedata.normalize("NFC", tidy(label))


def stacked(columns: Sequence[Column]) -> Column:
    """Put columns end to end, with their labels distinct and sorted."""
    merged = pa.concat_arrays([column.labels for column in columns]).dictionary_encode()
    labels = merged.dictionary.sort()
    if len(columns) == 1 and labels.equals(columns[0].labels):
        return columns[0]
    rank = narrow(pc.index_in(merged.dictionary, labels).to_numpy())
    ends = np.cumsum([len(column.labels) for column in columns])
    places = np.split(rank.take(merged.indices.to_numpy()), ends[:-1])
    codes = np.empty(sum(map(len, columns)), rank.dtype)
    parts = np.split(codes, np.cumsum([len(column) for column in columns])[:-1])
    for column, place, part in zip(columns, places, parts, strict=True):
        same = np.array_equal(place, np.arange(len(place)))
        part[:] = column.codes if same else taken(place, column.codes)
    return Column(codes, labels)


def joined(columns: Sequence[Column], mark: str) -> Column:
    """Make one label of the labels in several columns, as in 801/2/1."""
    if len(columns) == 1:
        return columns[0]
    # A label that contains the mark must not pass for two labels.
    labels = [pc.replace_substring(column.labels, mark, f"\\{mark}") for column in columns]
    codes, *parts = combined(*(column.codes for column in columns))
    return Column(codes, pc.binary_join_element_wise(*map(pc.take, labels, parts), mark))


# Amounts


def amounts(column: Column, rows: Any, separator: str, decimal: str | None) -> Floats:
    """Read a column of numbers, perhaps in a currency, with NaN where one is missing."""
    if separator == "," and decimal != ",":
        with suppress(pa.ArrowInvalid):
            filled = pc.if_else(pc.equal(column.labels, ""), "nan", column.labels)
            if not np.isinf(values := filled.cast(pa.float64()).to_numpy()).any():
                return np.asarray(taken(values, column.codes))
    codes, cells = column.entries(rows)
    return np.asarray(_settled(_without_currency(cells), separator, decimal)[codes])


def _without_currency(cells: list[Entry]) -> list[Entry]:
    bare, signs = [], {}
    for entry in cells:
        match = _CURRENCY.fullmatch(str(entry.cell))
        if match and (sign := match["before"] or match["after"]):
            signs[sign] = entry
        bare.append(Entry(entry.row, match["number"]) if match else entry)
    if len(signs) > 1:
        one, other, *_ = signs.values()
        raise DataError(f"the column mixes currencies ({one}; {other}). Convert them to one.")
    for entry in bare:
        text = str(entry.cell)
        # The series reader ignores a flag after a number, but 99 p may be pence.
        if not is_missing(text) and not (looks_like_number(text) and text[-1] in "0123456789.,"):
            raise DataError(f"{entry} is not a number. Correct it, or leave the cell empty.")
    return bare


def _settled(cells: list[Entry], separator: str, decimal: str | None) -> Floats:
    """Find the decimal mark. Unlike an index, neighbouring prices may differ a thousandfold."""
    readings, errors = {}, []
    for mark in decimal or ".,":
        try:
            readings[mark] = parse_numbers(cells, decimal=mark, separator=separator, notices=[])
        except DataError as error:
            errors.append(error)
    if not readings:
        raise errors[-1 if separator == ";" else 0]
    if len(readings) == 1 or not (doubtful := np.abs(readings["."] - readings[","]) > 0).any():
        return next(iter(readings.values()))
    entry = cells[doubtful.argmax()]
    seen = "." if "." in str(entry.cell) else ","
    if (seen, separator) in ((".", ","), (",", ";")):
        return readings[seen]
    raise DataError(
        f"{entry} is ambiguous: {seen!r} may mark decimals or thousands. To say which, pass "
        f"{option('decimal', '.')} or {option('decimal', ',')}."
    )
