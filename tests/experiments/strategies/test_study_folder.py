"""A study resumes and grows, and its folder stays readable."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from experiments import load, load_study, strategy
from experiments.strategies import searches
from experiments.sweeps import work
from swarm import InputError

STORED = Path(__file__).parent / "format-1.zip"  # made from SPEC
SPEC = {"title": "Stored", "seed": 1, "runs": 50, "bees": 8, "t_max": 2, "qualities": [5, 3]}
SPEC |= {"r": "ramp(start=0, end=8, duration=2)", "optimise": "step", "search_runs": 20}


def run(folder, **keys):
    return strategy(SPEC, folder, **{"n_jobs": 1, "report": False} | keys)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return run(tmp_path_factory.mktemp("whole"))


@pytest.fixture
def copy(whole, tmp_path):
    return shutil.copytree(whole.folder, tmp_path / "copy")


@pytest.fixture
def computed(monkeypatch):
    pieces, compute = [], work.compute

    def noting(piece):
        pieces.append((piece.cell.id, piece.start))
        return compute(piece)

    for module in (work, searches):
        monkeypatch.setattr(module, "compute", noting)
    return pieces


def test_a_study_stopped_at_every_stage_ends_the_same_and_repeats_nothing(whole, tmp_path, computed):
    for limit in (0.02, 0.15, 0.4, 0.6, 0.9):

        def stop(share, limit=limit):
            if share > limit:
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            run(tmp_path, progress=stop)
        with pytest.raises(InputError, match="not finished"):
            load_study(tmp_path)
    pd.testing.assert_frame_equal(run(tmp_path).summary, whole.summary)
    assert len(set(computed)) == len(computed)
    computed.clear()
    pd.testing.assert_frame_equal(run(tmp_path).summary, whole.summary)
    assert computed == []


def test_a_cluster_gives_the_local_result(whole, copy):
    distributed = pytest.importorskip("distributed")
    (path,) = (copy / "searches").iterdir()
    search = json.loads(path.read_text())
    path.write_text(json.dumps(search | {"found": None, "trials": search["trials"][:-10]}))
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with distributed.LocalCluster(n_workers=1, processes=False, **local) as cluster:
        assert run(copy, scheduler=cluster).optimised == whole.optimised
    assert json.loads(path.read_text()) == search


def test_a_study_grows_and_forgets_no_strategy(whole, copy):
    spec = {key: each for key, each in SPEC.items() if key not in ("optimise", "search_runs", "seed")}
    more = {"runs": 60, "qualities": [[5, 3], [5, 4]], "r": "step(1, 5, 1)", "weights": [1, 0]}
    grown = strategy(spec | more, copy, n_jobs=1, report=False)
    assert {*whole.summary["r"], "step(before=1, after=5, at=1)"} <= set(grown.summary["r"])
    assert set(grown.problems["runs"]) == {60}
    assert set(grown.summary["worst_problem"]) == {"qualities = [5, 3]"}


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"seed": 2}, "was made with seed = 1"), ({"bees": 9}, "holds a problem that the spec lacks")],
)
def test_a_spec_that_disagrees_is_refused_and_nothing_changes(copy, keys, message):
    before = (copy / "manifest.json").read_bytes()
    with pytest.raises(InputError, match=message):
        run(copy, **keys)
    assert (copy / "manifest.json").read_bytes() == before


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format": "nestsite strategy", "format_version": 3}', "upgrade nestsite"),
        ('{"format": "nestsite sweep"}', "holds no study but a sweep|not that of a strategy study"),
        ('{"format": "nests', "damaged"),
    ],
)
def test_a_manifest_that_is_not_ours_is_left_alone(tmp_path, text, message):
    (tmp_path / "manifest.json").write_text(text)
    for attempt in (run, load_study):
        with pytest.raises(InputError, match=message):
            attempt(tmp_path)
    assert [each.name for each in tmp_path.iterdir()] == ["manifest.json"]


@pytest.mark.filterwarnings("ignore:.*was begun with")
def test_a_folder_of_format_1_loads_and_resumes(tmp_path, computed):
    shutil.unpack_archive(STORED, tmp_path)
    stored = pd.read_csv(tmp_path / "summary.csv")
    cells = {cell for stage in ("tuning", "test") for cell in load(tmp_path / stage).summary["cell"]}
    opened = load_study(tmp_path)
    assert opened.summary["r"].tolist() == stored["r"].tolist()
    # On resuming, the tuning may add constants; what is stored stays, and is not computed again.
    for study in (opened, run(tmp_path)):
        rows = study.summary.set_index("r").loc[stored["r"]]
        for name in ("p_best", "time_restricted_mean", "signals"):
            assert rows[name].tolist() == pytest.approx(stored[name].tolist())
    assert cells.isdisjoint(cell for cell, _ in computed)
