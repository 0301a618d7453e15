"""What a folder holds, for those who open it with the wrong function."""

import json
from contextlib import suppress
from pathlib import Path

from experiments.storage.manifests import MANIFEST

_KINDS = {"nestsite sweep": "sweep", "nestsite strategy": "study"}
_OPENERS = {"sweep": "experiments.load", "study": "experiments.load_study"}
_RECORDS = {  # that each command writes with --out
    "summary.json": "run",
    "compare.json": "compare",
    "analysis.json": "analyse",
    "history.json": "history",
    "stationary.json": "stationary",
}


def kind_of(folder: Path) -> str | None:
    """Whether it is a sweep or a study; None if neither."""
    with suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
        return _KINDS[json.loads((folder / MANIFEST).read_bytes())["format"]]
    return None


def instead_of(wanted: str, folder: Path) -> str:
    """The message for a `folder` that holds no sweep, or no study."""
    start = f"{folder} holds no {wanted}"
    if (kind := kind_of(folder)) and kind != wanted:
        return f"{start} but a {kind}; open it with {_OPENERS[kind]}"
    for record, command in _RECORDS.items():
        if (folder / record).is_file():
            tables = ", ".join(sorted(each.name for each in folder.glob("*.csv"))) or "its tables"
            return (
                f"{start} but the results of nestsite {command}; read {tables} with pandas.read_csv, and "
                f"{record} with json.load"
            )
    if kind := kind_of(folder.parent):
        return f"{start}, but is part of a {kind}; open {folder.parent} with {_OPENERS[kind]}"
    return (
        f"{start}{'' if folder.exists() else ', and does not exist'}; give the folder that has its {MANIFEST}"
    )
