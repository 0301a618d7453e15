import pytest

from experiments import sweep
from experiments.sweeps import work


@pytest.fixture
def run(tmp_path):
    """A quick sweep in this process, without pictures: `run("folder", r=[1, 3])`."""

    def run(name="out", cases=None, **spec):
        base = {"seed": 1, "bees": 20, "t_max": 3} | ({} if "precision" in spec else {"runs": 40})
        spec = {key: value for key, value in (base | spec).items() if value is not ...}
        return sweep(spec, tmp_path / name, cases=cases, n_jobs=1, report=False)

    return run


@pytest.fixture
def computed(monkeypatch):
    """The pieces that are computed in this process."""
    pieces, compute = [], work.compute

    def noting(piece, **more):
        pieces.append(piece)
        return compute(piece, **more)

    monkeypatch.setattr(work, "compute", noting)
    return pieces
