"""Write a user's output files without ever damaging what is already there."""

import csv
import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

_PICTURES = ("png", "pdf", "svg", "jpg", "jpeg")


def check_destinations(paths: Sequence[Path], inputs: Sequence[Path], force: bool) -> None:
    """Refuse, before any work starts, a path that cannot or should not be written."""
    if len({path.resolve() for path in paths}) < len(paths):
        raise ValueError(f"{paths[0]} is named for two outputs. Give each its own file.")
    for path in paths:
        if path.is_dir():
            raise ValueError(f"{path} is a folder. Name a file inside it.")
        if not path.parent.is_dir():
            raise ValueError(f"The folder {path.parent} does not exist.")
        if not path.is_file():
            continue
        if any(source.exists() and path.samefile(source) for source in inputs):
            raise ValueError(f"{path} is the input file. Choose another name for the output.")
        if path.stat().st_size and not force:
            raise ValueError(f"{path} already exists. Choose another name, or pass --force.")


def picture_format(path: Path) -> str:
    """Return the format that a file's name asks for."""
    if (kind := path.suffix.lower().removeprefix(".")) not in _PICTURES:
        raise ValueError(f"--plot must end in .{', .'.join(_PICTURES)}: {path}.")
    return kind


def write_whole(path: Path, content: bytes) -> None:
    """Write a file in one step, so that an interruption leaves the old one or the new one."""
    if path.exists() and not path.is_file():  # a pipe or a device cannot be swapped in
        path.write_bytes(content)
        return
    path = path.resolve()
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def make_folder(folder: Path) -> Path:
    """Make a folder and its parents, unless it is there."""
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file. Name a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    return folder


@contextmanager
def new_folder(folder: Path) -> Iterator[Path]:
    """Yield a draft whose contents appear in a new or empty folder only if all goes well."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise ValueError(f"{folder} already exists. Name a new or empty folder.")
    folder = folder.resolve()
    draft = make_folder(folder.with_name(f".{folder.name}.{os.getpid()}.part"))
    try:
        yield draft
        make_folder(folder)
        for path in draft.iterdir():
            path.rename(folder / path.name)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def as_csv(table: Any, *, quote_text: bool = False) -> bytes:
    """Return a table as CSV. Text that a spreadsheet would run as a formula gets an apostrophe."""

    def inert(cell: Any) -> Any:
        risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if risky else cell

    flat = table.reset_index().rename(columns=inert)
    text = flat.select_dtypes(exclude="number").columns
    flat[text] = flat[text].astype(object).map(inert)
    if quote_text:
        return str(flat.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC)).encode()
    return str(flat.to_csv(index=False, float_format="%.8g")).encode()
