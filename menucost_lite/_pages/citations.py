"""Authors and years, for readers who do not have Sphinx."""

import codecs
from functools import cache
from typing import Any

import latexcodec  # noqa: F401  (it registers the codec for accents)
from pybtex.database import parse_file

from .sources import ROOT


@cache
def _entries() -> Any:
    return parse_file(ROOT / "book" / "references.bib", "bibtex").entries


def _plain(text: str) -> str:
    return codecs.decode(text.encode(), "latex+utf8").replace("{", "").replace("}", "")


def _joined(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def cited(key: str, parenthetical: bool) -> str:
    """Return "Calvo (1983)", or "Calvo, 1983" to go inside brackets."""
    entry = _entries()[key]
    names = [_plain(" ".join(p.prelast_names + p.last_names)) for p in entry.persons["author"]]
    who = _joined(names) if len(names) < 3 else f"{names[0]} et al."
    return f"{who}, {entry.fields['year']}" if parenthetical else f"{who} ({entry.fields['year']})"


def reference(key: str) -> str:
    """Return an entry of the list of references."""
    entry = _entries()[key]
    fields = {name: _plain(value) for name, value in entry.fields.items()}
    names = _joined([_plain(str(person)) for person in entry.persons["author"]])
    places = ("journal", "school", "institution", "publisher", "howpublished", "note")
    where = [
        fields[name] for name in (*places, "type", "volume", "number", "pages") if name in fields
    ]
    return f"{names} ({fields['year']}). *{fields['title']}*. {', '.join(where)}".strip(" .") + "."
