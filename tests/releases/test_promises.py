"""Programs, seeds and folders from every release keep working. `record.py` made the pins."""

import json
import tarfile
from pathlib import Path

import pandas as pd
import pytest

import experiments
from experiments.sweeps import work
from tests.releases import record

RELEASE = Path(__file__).parent / "0.1"
# Those of 0.1 missed rare long runs. Their values are pinned like all others.
CORRECTED_INTERVALS = ("time_mean", "time_sd", "time_restricted_mean", "value", "signals", "gain")
pytestmark = pytest.mark.filterwarnings("ignore:.*was begun with")


def pinned(name):
    return json.loads((RELEASE / f"{name}.json").read_text())


@pytest.fixture
def stored(tmp_path):
    with tarfile.open(RELEASE / "folders.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


@pytest.fixture
def computed(monkeypatch):
    """The cell and the first run of each piece that is computed."""
    pieces, compute = [], work.compute

    def noting(piece, **more):
        pieces.append((piece.cell.id, piece.start))
        return compute(piece, **more)

    monkeypatch.setattr(work, "compute", noting)
    return pieces


def contents(folder):
    return {each: each.read_bytes() for each in folder.rglob("*") if each.is_file()}


def assert_holds(table, path):
    """Every column of a released table is there, with the values that it had."""
    released = pd.read_csv(path, dtype={"network.per_run": str}).rename(columns=lambda name: name.lstrip("'"))
    corrected = [measure + end for measure in CORRECTED_INTERVALS for end in ("_low", "_high")]
    sampled = "runs" not in released or released["runs"].notna().any()
    for name, column in released.items():
        if sampled and name in corrected:
            assert table[name].notna()[column.notna().to_numpy()].all(), name
        elif pd.api.types.is_numeric_dtype(column):
            values = pd.to_numeric(table[name].replace("", None)).astype(float).tolist()
            assert values == pytest.approx(column.astype(float).tolist(), rel=1e-12, nan_ok=True), name
        else:
            texts = [text.removeprefix("'") for text in column.fillna("")]
            assert table[name].fillna("").tolist() == texts, name


def test_every_call_still_means_the_same():
    now = record.signatures()
    for name, released in pinned("signatures").items():
        by_position = [argument for argument, positional, _ in released if positional]
        assert [each[0] for each in now[name] if each[1]][: len(by_position)] == by_position, name
        defaults, known = {each[0]: each[2] for each in now[name]}, {each[0] for each in released}
        assert known <= defaults.keys(), name
        assert all(default in (None, defaults[argument]) for argument, _, default in released), name
        assert None not in (defaults[argument] for argument in defaults.keys() - known), name


def test_results_keep_their_attributes(stored):
    now = record.attributes(stored)
    for name, released in pinned("attributes").items():
        assert set(released) <= set(now[name]), name


def test_commands_keep_their_flags():
    now = record.flags()
    for name, released in pinned("flags").items():
        assert set(released) <= set(now[name]), name


@pytest.mark.parametrize("form", record.FORMS)
def test_gillespie_runs_are_the_same_to_the_bit(form):
    released = pinned("runs")
    assert {r: record.digest(form, r) for r in record.SCHEDULES} == {
        r: released[f"{form}, {r}"] for r in record.SCHEDULES
    }


@pytest.mark.parametrize("name", record.SWEEPS)
def test_a_sweep_opens_whole_and_is_not_written_to(stored, name):
    before = contents(stored / name)
    sweep = experiments.load(stored / name)
    assert sweep.finished
    assert_holds(sweep.summary, stored / name / "summary.csv")
    assert len(sweep.runs) == sweep.summary["runs"].sum()
    assert contents(stored / name) == before


@pytest.mark.parametrize("name", record.SWEEPS)
def test_a_sweep_grows_and_keeps_what_it_holds(stored, name, computed):
    folder, spec = stored / name, record.SWEEPS[name]
    old, parts = experiments.load(folder), contents(folder / "runs") | contents(folder / "records")
    runs, sizes = old.runs, dict(zip(old.summary["cell"], old.summary["runs"].fillna(1), strict=True))
    more = {"exact": {"r": [1, 4, 6]}, "precision": {"precision": 0.1}}.get(name, {"runs": 45})
    grown = experiments.sweep(spec | more, folder, n_jobs=1, report=False)

    assert computed and all(start >= sizes.get(cell, 0) for cell, start in computed)
    assert all(path.read_bytes() == data for path, data in parts.items())
    assert sizes.keys() <= set(grown.summary["cell"])
    assert len(grown.runs) == grown.summary["runs"].sum()
    assert not grown.runs.duplicated(["cell", "run"]).any()
    kept = runs[["cell", "run"]].merge(grown.runs, how="left")
    for column in ("time", "signals", "events", "value"):
        assert kept[column].equals(runs[column])


def test_a_study_opens_whole_and_grows(stored, computed):
    folder = stored / "study"
    before, study = contents(folder), experiments.load_study(folder)
    assert_holds(study.summary, folder / "summary.csv")
    assert_holds(study.problems, folder / "problems.csv")
    assert contents(folder) == before

    tested = set(experiments.load(folder / "test").summary["cell"])
    grown = experiments.strategy(record.STUDY, folder, runs=60, n_jobs=1, report=False)
    assert set(study.summary["r"]) <= set(grown.summary["r"]) and set(grown.problems["runs"]) == {60}
    assert {start for cell, start in computed if cell in tested} == {50}
