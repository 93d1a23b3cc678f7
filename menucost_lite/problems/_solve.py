"""Run a set's solutions at one student's parameters, and collect the keys."""

from __future__ import annotations

import contextlib
import io
import warnings
from typing import Any
from unittest import mock

from .. import problems
from ._judge import Key
from ._key import make_key
from ._source import Source, questions

_DRAWS = 10


def solve(source: Source, parameters: dict[str, str]) -> dict[str, Key]:
    """Execute every cell, with all of the solutions' own checks."""
    keys: list[Key] = []
    namespace: dict[str, Any] = {"__name__": "__main__"}

    def record(answer: Any, *, points: int, **options: Any) -> None:  # points are in the source
        keys.append(make_key(answer, **options))

    with (
        mock.patch.object(problems, "expect", record),
        contextlib.redirect_stdout(io.StringIO()),
        warnings.catch_warnings(action="ignore"),
    ):
        for cell in source.cells:
            if cell.cell_type == "code":
                exec(compile(source.code(cell, parameters), source.path.name, "exec"), namespace)
    asked = [question for cell in source.cells for question in questions(cell)]
    for question, key in zip(asked, keys, strict=True):
        if (question.rtol is None) != bool(key["symbols"]):
            raise ValueError(
                f"{question.name}: a number must state its rtol, and a formula must not."
            )
    return {question.name: key for question, key in zip(asked, keys, strict=True)}


def solve_for(source: Source, seed: str | None) -> tuple[dict[str, str], dict[str, Key]]:
    """Draw parameters until the solutions pass. Without a seed, take the defaults."""
    for attempt in range(1 if seed is None else _DRAWS):
        parameters = {} if seed is None else source.draw(f"{seed}\n{attempt}")
        try:
            return parameters, solve(source, parameters)
        except Exception as error:  # an instructor's own set can fail in any way
            failure = f"{type(error).__name__}: {error}"
    raise ValueError(f"The solutions of {source.path.name} fail at {parameters}. {failure}")
