"""The ledger: each published number beside ours, a verdict on each claim, and why rows differ."""

from __future__ import annotations

import math
import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from importlib import resources
from statistics import median
from typing import Any, Literal

import pandas as pd

from ..errors import ParameterError
from . import _beraja, _blanco, _rigato, _vavra
from ._computed import Slow, computed, stored

Status = Literal["reproduced", "differs", "needs-data"]
Verdict = Literal["holds", "holds in direction", "does not hold", "needs data"]

# Each paper has published/<name>*.toml, whose rows name a function of its module and a result.
PAPERS = {"blanco": _blanco, "vavra": _vavra, "rigato": _rigato, "beraja": _beraja}
_EXACT_TOLERANCE = 1e-8
_CLOSE = 0.1
_DECIMALS = 8  # beyond which a constant in a formula is zero, as in the rows


@dataclass(frozen=True)
class Row:
    """One published number.

    Attributes
    ----------
    id : str
        ``paper.group.name``.
    paper, location, quantity : str
        Where the number is printed, and what it is.
    chapter : int
        The chapter of the book that discusses it.
    printed : str
        The number as the paper prints it.
    published, computed : float
        The two values. ``computed`` is None if we lack the data.
    tolerance : float
        Half a unit in the last printed digit, plus two standard errors if the number is
        simulated. For a constant in a formula, a relative 1e-8.
    status, recorded_status : str
        ``"reproduced"``, ``"differs"`` or ``"needs-data"``: as found now, and as last reviewed.
    note : str
        The convention used, or what explains a difference.
    stored : str
        Empty, or the command, seed and sizes of the long run from which ``computed`` was stored.
    cause : str
        If the row differs, the name of its :class:`Cause`.
    """

    id: str
    paper: str
    location: str
    quantity: str
    chapter: int
    printed: str
    published: float
    computed: float | None
    tolerance: float
    status: Status
    recorded_status: Status
    note: str
    stored: str
    cause: str = ""


def ledger(
    paper: str | None = None, *, chapter: int | None = None, full: bool = False
) -> list[Row]:
    """Recompute the ledger, or just the rows of one paper (such as ``"blanco"``) or chapter.

    The slowest results are read from a stored run, unless ``full`` is true.
    """
    if paper is not None and paper.lower() not in PAPERS:
        raise ParameterError(f"No paper is called {paper!r}. Choose from {', '.join(PAPERS)}.")
    return [
        _row(name, key, entry, full)
        for name in ([paper.lower()] if paper else PAPERS)
        for key, entry in _published(name).items()
        if chapter in (None, entry["chapter"])
    ]


def table(paper: str | None = None, *, chapter: int | None = None) -> pd.DataFrame:
    """Return :func:`ledger` as a table to read, with computed values rounded to four digits."""
    rows = [
        (r.quantity, r.printed, _shown(r.computed), r.status, r.location)
        for r in ledger(paper, chapter=chapter)
    ]
    columns = ["Quantity", "Published", "Ours", "Status", "Where"]
    return pd.DataFrame(rows, columns=columns).set_index("Quantity").rename_axis(None)


def _shown(value: float | None) -> str:
    return "" if value is None else f"{round(value, 10) + 0.0:.4g}"


def _published(paper: str) -> dict[str, Any]:
    groups: dict[str, Any] = {}
    for path in sorted((resources.files(__package__) / "published").iterdir(), key=str):
        if path.name.startswith(paper):
            groups |= tomllib.loads(path.read_text(encoding="utf-8"))
    return {f"{g}.{name}": entry for g, rows in groups.items() for name, entry in rows.items()}


def _row(paper: str, key: str, entry: dict[str, Any], full: bool) -> Row:
    printed, recorded = entry["printed"], entry.get("status", "reproduced")
    published = float(Fraction(printed))
    if entry.get("exact"):
        tolerance = _EXACT_TOLERANCE * (abs(published) or 1)
    else:
        tolerance = float(Decimal("0.5").scaleb(int(Decimal(printed).as_tuple().exponent)))

    value: float | None = None
    status: Status = "needs-data"
    source = ""
    if recorded != "needs-data":
        group, name = key.split(".")
        compute = getattr(PAPERS[paper], group)
        if isinstance(compute, Slow) and not full:
            results, source = stored(f"{paper}.{group}")
        else:
            results = computed(compute)
        value, error = results[name]
        tolerance += 2 * error
        status = "reproduced" if abs(value - published) <= tolerance else "differs"
    return Row(
        id=f"{paper}.{key}",
        paper=paper,
        location=entry["location"],
        quantity=entry["quantity"],
        chapter=entry["chapter"],
        printed=printed,
        published=published,
        computed=value,
        tolerance=tolerance,
        status=status,
        recorded_status=recorded,
        note=entry.get("note", ""),
        stored=source,
        cause=entry.get("cause", ""),
    )


@dataclass(frozen=True)
class Claim:
    """One headline claim of a paper, judged by the rows that measure it.

    Attributes
    ----------
    work, text : str
        Whose claim it is, and the claim in our words.
    published, ours : str
        The paper's number and ours, to read. A change is shown as "a to b".
    verdict : str
        ``"holds"`` if our numbers point the same way as the paper's and each is within 10% of
        it, ``"holds in direction"`` if they only point the same way, and otherwise
        ``"does not hold"``. It is ``"needs data"`` if we cannot compute them.
    caveat : str
        What the numbers alone would hide, if anything.
    rows : tuple of str
        The ids of the rows.
    """

    work: str
    text: str
    published: str
    ours: str
    verdict: Verdict
    caveat: str
    rows: tuple[str, ...]


@dataclass(frozen=True)
class Cause:
    """One reason why rows differ.

    Attributes
    ----------
    name, text : str
        The rows' ``cause``, and what it means.
    evidence : str
        ``"tested"`` if making this change gives the printed numbers, ``"conjecture"`` if we have
        not shown that, and ``"none"`` for the rows that are unexplained.
    count : int
        The number of rows.
    median_gap : float
        The median of their gaps, each as a share of the published number.
    """

    name: str
    text: str
    evidence: str
    count: int
    median_gap: float


def claims(rows: Iterable[Row]) -> list[Claim]:
    """Judge every headline claim whose rows are among ``rows``, which come from :func:`ledger`."""
    by_id = {row.id: row for row in rows}
    return [
        _claim(work, entry, [by_id[name] for name in entry["rows"]])
        for work, entries in _read("claims").items()
        for entry in entries
        if by_id.keys() >= set(entry["rows"])
    ]


def causes(rows: Iterable[Row]) -> list[Cause]:
    """Group the differing ``rows`` by cause: the commonest first, and the unexplained last."""
    gaps: dict[str, list[float]] = {}
    for row in rows:
        if row.status == "differs":
            gaps.setdefault(row.cause or "unexplained", []).append(_gap(row))
    known = _read("causes")
    found = [
        Cause(name, known[name]["text"], known[name]["evidence"], len(own), median(own))
        for name, own in gaps.items()
    ]
    return sorted(found, key=lambda cause: (cause.name == "unexplained", -cause.count))


def _read(name: str) -> dict[str, Any]:
    path = resources.files(__package__) / f"{name}.toml"
    return tomllib.loads(path.read_text(encoding="utf-8"))


def _gap(row: Row) -> float:
    """Return the gap as a share of the published number. Any gap from zero is infinite."""
    assert row.computed is not None
    gap = round(abs(row.computed - row.published), _DECIMALS)
    if row.published == 0:
        return math.inf if gap else 0.0
    return gap / abs(row.published)


def _direction(values: Sequence[float], neutral: float | None) -> int:
    start, end = values if neutral is None else (neutral, *values)
    change = round(end - start, _DECIMALS)
    return (change > 0) - (change < 0)


def _claim(work: str, entry: dict[str, Any], rows: Sequence[Row]) -> Claim:
    ours = [row.computed for row in rows if row.computed is not None]
    neutral = entry.get("neutral")
    verdict: Verdict
    if len(ours) < len(rows):
        verdict, ours = "needs data", []
    elif _direction(ours, neutral) != _direction([row.published for row in rows], neutral):
        verdict = "does not hold"
    else:
        verdict = "holds" if max(map(_gap, rows)) <= _CLOSE else "holds in direction"
    return Claim(
        work=work,
        text=entry["text"],
        published=" to ".join(row.printed for row in rows),
        ours=" to ".join(f"{round(value, _DECIMALS) + 0.0:.3g}" for value in ours),
        verdict=verdict,
        caveat=entry.get("caveat", ""),
        rows=tuple(entry["rows"]),
    )
