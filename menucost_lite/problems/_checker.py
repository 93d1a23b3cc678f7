"""The instant check in a student's notebook."""

from __future__ import annotations

import base64
import json
import zlib
from collections.abc import Mapping
from typing import Any

from ._judge import Key, verdict

_FORMAT = "1:"


class WrongAnswer(AssertionError):
    """An answer is missing or wrong. The message is a hint."""

    def _render_traceback_(self) -> list[str]:
        return [f"✗ {self}"]  # what Jupyter shows in place of a traceback


class Checker:
    """Check answers against the key that a released notebook carries.

    Call it as ``check("slope", slope)``. It prints a tick or raises :class:`WrongAnswer`.
    """

    def __init__(self, key: str) -> None:
        key = "".join(key.split())
        try:
            if not key.startswith(_FORMAT):
                raise ValueError
            packed = base64.b64decode(key.removeprefix(_FORMAT))
            self._keys: dict[str, Key] = json.loads(zlib.decompress(packed))
        except (ValueError, zlib.error):
            raise ValueError(
                "This notebook's key is damaged, or is from a newer menucost-lite. Upgrade the "
                "package, or copy this cell from the notebook that you were given."
            ) from None

    def __call__(self, name: str, answer: Any) -> None:
        """Check the answer to one question."""
        if name not in self._keys:
            raise ValueError(f"No answer is called {name!r}. They are {', '.join(self._keys)}.")
        if message := verdict(answer, self._keys[name]):
            raise WrongAnswer(message)
        print(f"✓ {name} is right.")


def pack(keys: Mapping[str, Key]) -> str:
    """Encode keys so that they are not read by accident. This is no secrecy."""
    return _FORMAT + base64.b64encode(zlib.compress(json.dumps(keys).encode(), 9)).decode()
