"""Writing results: whole or not at all, one writer at a time, and safe to open in a spreadsheet."""

import json
import math
import os
import platform
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from swarm.checks import InputError, shown
from swarm.schedules import as_text

if TYPE_CHECKING:
    import pandas as pd

LOCK = ".lock"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def folder_from(out: object) -> Path:
    if not isinstance(out, str | os.PathLike):
        raise InputError(f"out must be the path of a folder for the results, got {shown(out)}")
    return Path(out)


def output_folder(out: Path, names: Iterable[str], overwrite: bool) -> None:
    """Make sure, before any long work, that `names` can be written in `out` and that nothing is lost."""
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"out = {out} cannot be made a folder ({error.strerror}); choose another") from None
    if not os.access(out, os.W_OK):
        raise InputError(f"out = {out} is not writable; choose another folder")
    if not overwrite and (taken := [name for name in names if (out / name).exists()]):
        raise InputError(f"out = {out} already holds {taken[0]}; choose another folder, or add --overwrite")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """In the standard library, only SQLite has a lock that works everywhere and dies with its holder."""
    output_folder(folder, [], overwrite=True)
    with closing(sqlite3.connect(folder / LOCK, timeout=0, isolation_level=None)) as lock:
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise InputError(
                    f"another sweep is writing to {folder}; wait for it, or choose another folder"
                ) from None
            raise OSError(f"{folder / LOCK} cannot be locked ({error}); use another file system") from None
        for draft in (each for name in ("runs", "records") for each in (folder / name).glob(".*.partial")):
            draft.unlink()
        yield


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write to, which becomes `path` only once it is complete."""
    draft = path.with_name(f".{path.name}.partial")
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n")


def write_csv(path: Path, table: "pd.DataFrame") -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    words = table.select_dtypes(exclude=["number", "bool"]).columns
    table = table.assign(**{name: table[name].map(_inert) for name in words}).rename(columns=_inert)
    text = [*table.columns, *(each for name in words for each in table[_inert(name)].unique())]
    # Spreadsheets need the byte-order mark to read accents; other programs prefer to do without.
    encoding = "utf-8" if all(str(each).isascii() for each in text) else "utf-8-sig"
    with replacing(path) as draft:
        table.to_csv(draft, index=False, lineterminator="\n", encoding=encoding)


def _inert(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def to_json(data: Any) -> str:
    """Strict JSON: null for what is undefined, and a schedule as the text that `--r` takes."""
    return json.dumps(_plain(data), indent=2, allow_nan=False)


def _plain(data: Any) -> Any:
    if isinstance(data, np.ndarray | np.generic):
        data = data.tolist()
    if isinstance(data, Mapping):
        return {key: _plain(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_plain(each) for each in data]
    if isinstance(data, float):
        return data if math.isfinite(data) else None
    return data if isinstance(data, int | str | None) else as_text(data)


def versions() -> dict[str, str]:
    """The software that made a result."""
    libraries = {name: metadata.version(name) for name in ("nestsite", "numpy", "numba", "scipy")}
    return libraries | {"python": platform.python_version()}
