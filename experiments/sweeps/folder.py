"""A sweep's folder: whose it is, who is writing to it, and whether a spec agrees with it."""

import json
import sqlite3
import warnings
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pydantic

from experiments.inputs.spec import Spec
from experiments.storage import files
from experiments.sweeps.parts import Index
from experiments.sweeps.plan import Plan
from experiments.sweeps.targets import most_runs, standing
from swarm.checks import InputError

FORMAT = 1
MANIFEST, CELLS, LOCK = "manifest.json", "cells.parquet", ".lock"
_LITTER = (LOCK, f"{LOCK}-journal", ".DS_Store", "Thumbs.db", "desktop.ini")
_DRAFTS = (f".{CELLS}.partial", f".{MANIFEST}.partial")
_KEY = b"nestsite"


class Manifest(pydantic.BaseModel):
    format: str = pydantic.Field(pattern="^nestsite sweep$")
    format_version: int
    title: str
    spec: dict[str, Any]
    seed: int  # of the cells that have none of their own
    axes: list[str]
    cells: int
    versions: dict[str, str]
    earlier_versions: list[dict[str, str]]  # that made some of the results


def manifest_of(folder: Path) -> Manifest | None:
    """None if the folder is new. cells.parquet holds the manifest too, and is replaced in the same step."""
    if not folder.exists():
        return None
    if not folder.is_dir():
        raise InputError(f"{folder} is a file; give a folder")
    found = [each for read in (_json_manifest, _parquet_manifest) if (each := _parsed(folder, read))]
    if found:
        return found[-1]
    if others := sorted({each.name for each in folder.iterdir()} - {*_LITTER, *_DRAFTS}):
        raise InputError(
            f"{folder} holds {others[0]} and has no manifest of a sweep; choose a new or empty folder"
        )
    return None


def _json_manifest(folder: Path) -> bytes:
    return (folder / MANIFEST).read_bytes()


def _parquet_manifest(folder: Path) -> bytes:
    return pq.read_schema(folder / CELLS).metadata[_KEY]


def _parsed(folder: Path, read: Any) -> Manifest | None:
    try:
        data = json.loads(read(folder))
        newer = data["format"] == "nestsite sweep" and data["format_version"] > FORMAT
        if not newer:
            return Manifest.model_validate(data)
    except PermissionError:
        raise
    except (OSError, ValueError, KeyError, TypeError, RecursionError, pa.ArrowException):
        return None
    raise InputError(
        f"{folder} has format version {data['format_version']}, and this nestsite reads up to {FORMAT}; "
        "upgrade nestsite"
    )


def stored_cells(folder: Path) -> pd.DataFrame | None:
    """The table of the plan that was last run; None if it is lost."""
    try:
        with pq.ParquetFile(folder / CELLS, page_checksum_verification=True) as file:
            return file.read().to_pandas()
    except (OSError, ValueError, KeyError, pa.ArrowException):
        return None


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """In the standard library, only SQLite has a lock that works everywhere and dies with its holder."""
    files.output_folder(folder, [], overwrite=True)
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


def check_agrees(folder: Path, plan: Plan, index: Index) -> None:
    """All that is stored must have a place in the plan, so that nothing drops out of the tables."""
    cure = "a folder's spec can only grow, so put that back or choose another folder"
    allowed = dict.fromkeys(plan.cells, 0)
    for cell, target in plan.rows:
        if cell in index.pieces:
            runs, reached, _ = standing(target, index.p_best.get(cell, {}))
            allowed[cell] = max(allowed[cell], runs if reached else most_runs(target))
    for cell, pieces in index.pieces.items():
        if cell not in allowed:
            raise InputError(f"{folder} holds results {_left_out(folder, plan, cell)}; {cure}")
        if (stored := max(piece.stop for piece in pieces)) > allowed[cell]:
            raise InputError(
                f"{folder} holds runs up to number {stored:,} of a cell that the spec gives "
                f"{allowed[cell]:,}; ask for at least as many, or choose another folder"
            )


def _left_out(folder: Path, plan: Plan, cell: str) -> str:
    """What sets a stored cell apart from the one in the plan that is most like it."""
    table = stored_cells(folder)
    if table is None or not (table["cell"] == cell).any():
        return "for a cell that the spec does not have"
    ignored = ("cell", "label", "runs", "precision")
    keys = [key for key in dict.fromkeys([*table, *plan.table]) if key not in ignored and "." not in key]
    old = _as_text(table[table["cell"] == cell].reindex(columns=keys)).iloc[0]
    new = _as_text(plan.table.reindex(columns=keys))
    nearest = new.iloc[int(np.argmax((new == old).sum(axis=1)))]
    differ = [key for key in keys if old[key] != nearest[key]]
    if not differ:
        return "for a cell that the spec does not have"
    was, now = (", ".join(f"{key} = {row[key]}" for key in differ) for row in (old, nearest))
    return f"for {was}, and the nearest cell of the spec has {now}"


def _as_text(table: pd.DataFrame) -> pd.DataFrame:
    return table.astype(object).map(lambda each: "none" if pd.isna(each) else str(each).removesuffix(".0"))


def write_plan(folder: Path, spec: Spec, plan: Plan, seed: int, earlier: Manifest | None) -> None:
    versions = files.versions()
    before = [] if earlier is None else [*earlier.earlier_versions, earlier.versions]
    if earlier is not None and earlier.versions != versions:
        changed = (f"{name} {old}" for name, old in earlier.versions.items() if versions.get(name) != old)
        warnings.warn(
            f"{folder} was begun with {', '.join(changed)}; its results stay, and may differ from those "
            "of a fresh sweep",
            stacklevel=2,
        )
    manifest = Manifest(
        format="nestsite sweep",
        format_version=FORMAT,
        title=spec.data.get("title") or (folder.resolve().name if spec.path is None else spec.path.stem),
        spec=json.loads(files.to_json(_storable(spec.data))),
        seed=seed,
        axes=plan.axes,
        cells=len(plan.rows),
        versions=versions,
        earlier_versions=[each for each in before if each != versions],
    )
    text = files.to_json(manifest.model_dump())
    table = pa.Table.from_pandas(plan.table, preserve_index=False)
    with files.replacing(folder / CELLS) as draft, draft.open("wb") as file:
        table = table.replace_schema_metadata(table.schema.metadata | {_KEY: text})
        pq.write_table(table, file, write_page_checksum=True)
    files.write_text(folder / MANIFEST, text + "\n")


def _storable(data: Any) -> Any:
    if isinstance(data, Mapping):
        return {key: _storable(value) for key, value in data.items()}
    if isinstance(data, list | tuple | range | pd.Series | pd.Index):
        return [_storable(each) for each in data]
    return str(data) if hasattr(data, "is_directed") else data  # a graph
