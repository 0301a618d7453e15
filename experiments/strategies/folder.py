"""A study's folder: its manifest, and whether a design agrees with it."""

import json
from pathlib import Path
from typing import Any, Literal

import pydantic

from experiments.storage import files
from experiments.strategies.design import Design
from swarm.checks import InputError

FORMAT = 1
MANIFEST, TUNING, TEST = "manifest.json", "tuning", "test"
_NAME = "nestsite strategy"


class Weighted(pydantic.BaseModel):
    id: str
    label: str
    weight: float = pydantic.Field(ge=0, le=1 + 1e-9)


class Found(pydantic.BaseModel):
    file: str  # in searches/
    family: str
    cost: Literal["time", "signals"]
    budget: float
    r: str


class Manifest(pydantic.BaseModel):
    format: Literal["nestsite strategy"] = "nestsite strategy"
    format_version: int = FORMAT
    title: str
    finished: bool
    spec: dict[str, Any]
    seed: int
    runs: int | None  # of each cell in the test; None if nothing is sampled
    cost: Literal["time", "signals"]
    notes: list[str]
    problems: list[Weighted] = pydantic.Field(min_length=1)
    candidates: list[str]  # all that a spec has ever given
    optimised: list[Found]
    # The strategies of the two sweeps, whose rows are each strategy in turn on each problem in turn.
    tuning: list[str]
    test: list[str]
    versions: dict[str, str]


def manifest_of(folder: Path) -> Manifest | None:
    """None if the folder is new."""
    if folder.is_file():
        raise InputError(f"{folder} is a file; give a folder")
    if not (folder / MANIFEST).exists():
        litter = ("Thumbs.db", "desktop.ini")
        if others := sorted(each.name for each in folder.glob("[!.]*") if each.name not in litter):
            raise InputError(
                f"{folder} holds {others[0]} and has no manifest of a study; choose a new or empty folder"
            )
        return None
    try:
        data = json.loads((folder / MANIFEST).read_bytes())
        if data["format"] != _NAME:
            cause = "is not that of a strategy study; choose another folder"
        elif data["format_version"] > FORMAT:
            cause = (
                f"has format version {data['format_version']}, and this nestsite reads up to {FORMAT}; "
                "upgrade nestsite"
            )
        else:
            return Manifest.model_validate(data)
    except (ValueError, KeyError, TypeError, RecursionError):
        cause = "is damaged, or not that of a strategy study; restore it, or choose another folder"
    raise InputError(f"{folder / MANIFEST} {cause}")


def write_manifest(folder: Path, manifest: Manifest) -> None:
    files.write_text(folder / MANIFEST, files.to_json(manifest.model_dump()) + "\n")


def check_agrees(folder: Path, design: Design, earlier: Manifest) -> None:
    """A study can only grow, so that nothing that was computed drops out of it."""
    ids = {problem.id for problem in design.problems}
    if lost := [problem.label for problem in earlier.problems if problem.id not in ids]:
        raise InputError(
            f"{folder} holds a problem that the spec lacks, or has with other parameters ({lost[0]}); "
            "put it back, with a weight of 0 if need be, or choose another folder"
        )
    if design.runs and design.seed not in (None, earlier.seed):
        raise InputError(
            f"{folder} was made with seed = {earlier.seed}, got {design.seed}; keep that, or choose "
            "another folder"
        )
    if (design.runs or 0) < (earlier.runs or 0):
        raise InputError(
            f"{folder} holds {earlier.runs:,} runs of each cell, got runs = {design.runs}; ask for at least "
            "as many, or choose another folder"
        )
