"""Run one submission in a scratch folder, so that whatever it does ends there."""

from __future__ import annotations

import contextlib
import copy
import json
import os
import re
import subprocess
import sys
import sysconfig
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import psutil

from .._pages.sources import as_bytes, as_notebook, code, markdown
from . import _autograde as layout

_KEPT = ("PYTHONPATH", "SYSTEMROOT", "LANG", "VIRTUAL_ENV", "OPENBLAS_CORETYPE")
_MAX_MEMORY = 4_000_000_000


@dataclass
class Outcome:
    """What became of a submission."""

    status: str
    remarks: list[str] = field(default_factory=list)
    scores: dict[str, float] = field(default_factory=dict)
    page: bytes = b""


def label(cell: Any) -> str:
    """Return the name under which nbgrader knows a cell, if it has one."""
    metadata = cell.get("metadata")
    marks = metadata.get("nbgrader") if isinstance(metadata, dict) else None
    return str(marks.get("grade_id", "")) if isinstance(marks, dict) else ""


def cleaned(content: bytes, master: Any) -> Any:
    """Rebuild a notebook from its text alone, with the labels of the copy that was handed out.

    Some editors drop the labels, so a locked cell is also recognised by its text.
    """
    labelled = {label(cell): cell for cell in master["cells"] if label(cell)}
    by_text = {
        cell["source"]: name for name, cell in labelled.items() if not cell["metadata"]["editable"]
    }
    cells = []
    for cell in json.loads(content)["cells"]:
        text, kind = "".join(cell["source"]).strip(), cell["cell_type"]
        original = labelled.get(name := label(cell) or by_text.get(text, ""))
        known = original is not None and original["cell_type"] == kind
        metadata = copy.deepcopy(labelled.pop(name)["metadata"]) if known else {}
        cells.append((code if kind == "code" else markdown)(text, **metadata))
    return as_notebook(cells)


def run(notebook: Any, master: Any, limits: tuple[int, int], stop: threading.Event) -> Outcome:
    """Grade a copy, within the limits on a cell's seconds and on the notebook's."""
    with TemporaryDirectory(ignore_cleanup_errors=True) as name:
        course = Path(name)
        blank = as_notebook(copy.deepcopy(master["cells"]))
        for path, content in {layout.SOURCE: blank, layout.SUBMITTED: notebook}.items():
            (course / path).parent.mkdir(parents=True)
            (course / path).write_bytes(as_bytes(content))
        if trouble := _supervise(course, limits, stop):
            return Outcome(*trouble)
        try:
            scores = json.loads((course / layout.SCORES).read_bytes())
            executed = json.loads((course / layout.GRADED).read_bytes())["cells"]
            page = (course / layout.FEEDBACK).read_bytes()
        except (OSError, ValueError):
            log = (course / "log").read_text(encoding="utf-8", errors="replace")
            died = "Kernel died" in log or "DeadKernelError" in log
            last = log.strip().rpartition("\n")[2][:200]
            return Outcome("crashed", ["Python itself stopped." if died else f"nbgrader: {last}"])
    return Outcome("graded", _remarks(executed, scores), scores, page)


def _supervise(
    course: Path, limits: tuple[int, int], stop: threading.Event
) -> tuple[str, list[str]] | None:
    environment = {name: os.environ[name] for name in _KEPT if name in os.environ}
    environment |= dict.fromkeys(("HOME", "USERPROFILE", "TMPDIR", "TEMP"), str(course))
    environment |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "PYTHONUTF8": "1"}
    environment["PYTHONUSERBASE"] = os.environ.get("PYTHONUSERBASE", str(Path.home() / ".local"))
    scripts = [sysconfig.get_path("scripts"), os.environ.get("PATH", "")]  # nbgrader calls alembic
    environment["PATH"] = os.pathsep.join(scripts)
    command = [sys.executable, "-P", layout.__file__, str(limits[0])]
    with (course / "log").open("wb") as log:
        process = psutil.Popen(
            command, cwd=course, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log
        )
    family: set[psutil.Process] = {process}
    deadline = time.monotonic() + limits[1]
    try:
        while process.poll() is None and not stop.wait(0.2):
            with contextlib.suppress(psutil.Error):
                living = [process, *process.children(recursive=True)]
                family.update(living)
                if sum(member.memory_info().rss for member in living) > _MAX_MEMORY:
                    return "crashed", [f"It used over {_MAX_MEMORY / 1e9:g} GB of memory."]
            if time.monotonic() > deadline:
                return "timed out", [f"It was still running after {limits[1]} seconds."]
        return None
    finally:
        with contextlib.suppress(psutil.Error):
            family.update(process.children(recursive=True))
        for member in family:  # the kernel has a session of its own, so it outlives its parent
            with contextlib.suppress(psutil.Error):
                member.kill()
        process.wait()


def _remarks(cells: list[Any], scores: dict[str, float]) -> list[str]:
    remarks = []
    for place, cell in enumerate(cells, 1):
        for output in cell.get("outputs", []):
            if output["output_type"] == "error":
                where = label(cell) if label(cell) in scores else f"cell {place}"
                kind, message = output["ename"], re.sub(r"\s+", " ", output["evalue"])[:300]
                if kind in ("KeyboardInterrupt", "CellTimeoutError"):
                    remarks.append(f"{where}: stopped at the time limit.")
                else:
                    remarks.append(
                        f"{where}: {message if kind == 'WrongAnswer' else f'{kind}: {message}'}"
                    )
    return list(dict.fromkeys(remarks))
