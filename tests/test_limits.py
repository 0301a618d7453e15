"""What is too large is refused before it is built, and what is odd but valid gets the right answer."""

import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import swarm
from swarm import Model
from tests.sampling import assert_mean, assert_share

BRACKETS = "[" * 5000 + "]" * 5000
OPTIONS = [
    ("run --n 1e9", "n must be at most 1,000"),
    ("run --runs 1e13", "runs must be at most"),
    ("run --runs 1e8", "one result can hold 2 GB"),
    ("run --bees 1e13", "bees must be at most"),
    ("run --r 1e13", "r must be at most"),
    ("run --t-max 1e-300", "t_max must be at least"),
    (f"run --r {BRACKETS}", "r can have brackets at most 20 deep"),
    ("run --method exact --bees 1e6", "states"),
    ("run --method agents --bees 1e9", "bees must be at most"),
    ("run --method agents --bees 1e6 --network random_regular(degree=1000)", "links"),
    ("run --method agents --network=", "network is empty"),
    ("compare --runs 1e13", "runs must be at most"),
    ("history --bees 1e6 --out out", "room for 5,000 bees"),
    ("export --n 1000 --out model.xml", "at most 200"),
]
SPECS = [
    ("r = { from = 0, to = 1, points = 1e11 }", "r.points must be at most"),
    ("r = { from = 0, to = 1e11, step = 1 }", "100,000,000,000 cells"),
    ("runs = 1e13", "runs must be at most"),
    ("n = 1e9", "n must be at most"),
    (f"r = {BRACKETS}", "nested too deeply"),
    ("#" * 11_000_000, "larger than the limit of 10 MB"),
    ("".join(f"{key} = {{ from = 1, to = 1000, step = 1 }}\n" for key in ("n", "v", "bees")), "cells"),
]
# The bad values come after 800,000 good cells, which take minutes to check.
LATE = "kappa = { from = 0.5, to = 1.1, points = 1000 }\nr = { from = 0, to = 1, points = 1000 }"

UNDER_A_CAP = """
import contextlib, io, json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2)
from experiments.cli import main
for arguments in json.load(sys.stdin):
    try:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()) as err:
            main(arguments)
    except SystemExit as stop:
        print(json.dumps([stop.code, err.getvalue()]))
"""


def under_a_cap(commands, folder):
    """The exit status and the message of each, all in one process that may use 4 GB."""
    if sys.platform != "linux":
        pytest.skip("only Linux enforces a cap on memory")
    command = [sys.executable, "-c", UNDER_A_CAP]
    done = subprocess.run(
        command, input=json.dumps(commands), cwd=folder, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_what_is_past_a_limit_is_refused_within_4_gb(tmp_path):
    cases = [(line.split(), cause) for line, cause in OPTIONS]
    for number, (text, cause) in enumerate(SPECS):
        Path(tmp_path, f"{number}.toml").write_text(text)
        cases += [([command, f"{number}.toml", "--out", "out"], cause) for command in ("sweep", "strategy")]
    Path(tmp_path, "late.toml").write_text(LATE)
    cases += [(["sweep", "late.toml", "--out", "out"], "line 1: kappa is the inferior quality")]

    answers = under_a_cap([arguments for arguments, _ in cases], tmp_path)
    for (_, cause), (status, message) in zip(cases, answers, strict=True):
        assert status == 2 and cause in message and len(message) < 300
    assert not (tmp_path / "out").exists()


def test_thousands_of_jobs_do_not_use_up_the_memory(tmp_path, monkeypatch):
    monkeypatch.setenv("MALLOC_ARENA_MAX", "2")  # each arena reserves addresses that count towards the cap
    assert under_a_cap([["run", "--runs", "5000", "--bees", "10", "--jobs", "4096"]], tmp_path) == [[0, ""]]


def test_running_out_of_memory_gives_no_traceback(nestsite, monkeypatch):
    monkeypatch.setattr("swarm.engines.job.Outcomes.blank", lambda *_: np.empty(2**58))
    result = nestsite("run")
    assert result.status == 1 and "out of memory" in result.err


def pure_discovery(bees, needed):
    """The mean time until so many have found the one option, at a rate of 2."""
    return sum(1 / (2 * left) for left in range(bees, bees - needed, -1))


ODD = {  # the model, the problem, each option's chance and the mean time
    "one bee": (Model.from_qualities([3, 1], r=5), {"bees": 1}, [0.75, 0.25], 1 / 4),
    "one option": (Model.from_rates([2], 0, 0, 9), {"bees": 8}, [1], pure_discovery(8, 6)),
    "r = 0": (Model.from_rates([2], 0, 7, 7, r=0), {"bees": 8}, [1], pure_discovery(8, 6)),
    "a quorum of 1": (Model.from_rates([2], 0, 0, 0), {"bees": 8, "quorum": 1}, [1], pure_discovery(8, 8)),
    "a start at the quorum": (Model.best_of_n(2, 5, 0.5), {"bees": 8, "initial": [0, 6]}, [0, 1], 0),
    "all rates zero": (Model.from_rates([0, 0], 0, 0, 0), {"bees": 8}, [0, 0], math.nan),
    "nothing available": (Model.best_of_n(2, 5, 1, available_from=30), {"bees": 8}, [0, 0], math.nan),
}


@pytest.mark.parametrize("method", ["gillespie", "tau_leap", "agents", "exact"])
@pytest.mark.parametrize("case", ODD)
def test_odd_cases_get_the_right_answer(case, method):
    model, problem, p_win, time = ODD[case]
    if method == "exact":
        summary = swarm.solve_exact(model, **problem).summary()
        assert [*summary.p_win, summary.time_mean] == pytest.approx([*p_win, time], abs=1e-9, nan_ok=True)
        return
    runs = swarm.simulate(model, runs=4000, seed=1, method=method, n_jobs=1, **problem)
    for option, chance in enumerate(p_win):
        assert_share(runs.winner == option, chance)
    if time > 0:
        assert_mean(runs.time, time)
    else:
        np.testing.assert_array_equal(runs.time, time)
    if math.isnan(time):
        assert (runs.summary().p_undecided, runs.summary().time_restricted_mean) == (1, 20)
