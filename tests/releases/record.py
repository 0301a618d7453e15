"""What a release promises, as data. To pin one, run this with that release installed:

    python tests/releases/record.py tests/releases/0.1

Users keep programs, seeds and folders for years, so a pin is never made anew: add a folder for each release.
"""

import hashlib
import inspect
import json
import math
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import typer

import experiments
import meanfield
import swarm
from experiments.cli import app
from swarm import ByQuality, Model, Piecewise, Ramp, Step

FORMS = {
    "best of n": lambda r: Model.best_of_n(3, 5, 0.9, r),
    "qualities": lambda r: Model.from_qualities([5, 4.5, 7], r, 0.7),
    "late option": lambda r: Model.from_qualities([5, 4.5, 7], r, available_from=[0, 0, 0.4]),
    "pais": lambda r: Model.pais([4, 3.5, 2], 6, r),
    "rates": lambda r: Model.from_rates([3, 2, 1], 0.3, [3, 4, 5], [5, 3, 4], r, qualities=[3, 2, 1]),
    "matrix": lambda r: Model.from_rates(
        [3, 2, 1], [0.3, 0.2, 0.1], 3, [[1, 9, 2], [4, 0, 5], [3, 6, 2]], r, qualities=[3, 2, 1]
    ),
}
SCHEDULES = {
    "constant": 3,
    "ramp": Ramp(0, 10, 2),
    "step": Step(0.5, 12, 0.7),
    "piecewise": Piecewise([0, 0.5, 1, 3], [4, 0, 9, 2]),
    "by quality": ByQuality(Ramp(0, 20, 3), reference=5),
    "per option": [2, Ramp(1, 8, 1), Step(6, 1, 0.5)],
    "function": lambda t: 8 * t / (1 + t),
}
SETTINGS = [
    {"bees": 40, "runs": 40, "t_max": 3, "seed": 1},
    {
        "bees": 25,
        "runs": 20,
        "t_max": 2,
        "seed": 2**100,
        "quorum": 0.56,
        "first_run": 7,
        "initial": [2, 5, 0],
    },
    {"bees": 300, "runs": 17, "t_max": 1.5, "seed": 3, "quorum": None, "save_at": [0, 0.3, 1.5]},
]

_SMALL = {"seed": 1, "bees": 12, "t_max": 2, "runs": 30}
SWEEPS = {
    "gillespie": _SMALL | {"r": [1, 0.7000000000000001, "ramp(start=0, end=8, duration=2)"], "n": [2, 3]},
    "tau_leap": _SMALL | {"method": "tau_leap", "bees": [12, 200_000], "tolerance": [0.01, 0.05], "r": 4},
    "exact": {"method": "exact", "bees": 12, "t_max": 2, "r": [1, 4], "quorum": [0.75, "none"]},
    "agents": _SMALL | {"method": "agents", "r": 3, "noise": [0, 1], "zealots": [[0, 0, 0], [0, 2, 1]]},
    "clocks": _SMALL
    | {"method": "agents", "r": "step(1, 5, 0.5)", "clock": ["start", "commitment"], "delay_spread": 0.2},
    "pais": _SMALL | {"beta": [1, 5], "kappa": [0.5, 1], "k": 2, "initial": [1, 2, 0]},
    "rates": _SMALL
    | {
        "discovery": [3, 2],
        "abandonment": 0.3,
        "recruitment": 3,
        "inhibition": [10, [[1, 9], [2, 0]]],
        "names": ["oak", "=barn"],
    },
    "qualities": _SMALL | {"qualities": [[5, 4], [2, 3, 3]], "r": "by_quality(ramp(0, 9, 2), reference=5)"},
    "late": _SMALL | {"qualities": [4, 6], "available_from": [0, 0.5], "r": [[2, 3], 2]},
    "function": _SMALL | {"r": math.sqrt},
    "network": _SMALL
    | {
        "method": "agents",
        "r": 4,
        "network": ["random_regular(degree=4)", "small_world(degree=4, rewiring=0.1, per_run=true)"],
    },
    "precision": {"seed": 1, "bees": 12, "t_max": 2, "r": [1, 4], "precision": 0.15},
}
STUDY = {"seed": 1, "runs": 50, "bees": 8, "t_max": 2, "cases": [{"n": 2}, {"n": 3, "kappa": 0.5}]}
STUDY |= {"r": ["ramp(start=0, end=8, duration=2)", "step(before=1, after=6, at=0.3)"]}


def digest(form, schedule):
    """Of every bit of some Gillespie runs."""
    total = hashlib.sha256()
    for settings in SETTINGS:
        runs = swarm.simulate(FORMS[form](SCHEDULES[schedule]), **settings)
        for column in (runs.winner, np.nan_to_num(runs.time, nan=-1), runs.final, runs.signals, runs.events):
            total.update(column.tobytes())
        total.update(b"" if runs.counts is None else runs.counts.tobytes())
    return total.hexdigest()[:20]


def arguments(function):
    """Each one's name, whether it can be given by position, and its default."""
    return [
        [
            each.name,
            each.kind is each.POSITIONAL_OR_KEYWORD,
            None if each.default is each.empty else repr(each.default),
        ]
        for each in inspect.signature(function).parameters.values()
        if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
    ]


def signatures():
    """Of the public functions and methods, and of the classes that users build."""
    found = {}
    for package in (swarm, meanfield, experiments):
        for name in package.__all__:
            value, path = getattr(package, name), f"{package.__name__}.{name}"
            is_built = not inspect.isclass(value) or swarm.Schedule in value.__mro__[1:]
            found[path] = arguments(value) if is_built else []
            for member in dir(value) if inspect.isclass(value) else []:
                method = getattr(value, member)
                if not member.startswith("_") and (inspect.isfunction(method) or inspect.ismethod(method)):
                    found[f"{path}.{member}"] = arguments(method)
    return found


def results(stored):
    """One result of each type. `stored` holds the unpacked folders."""

    def family(r, kappa=0.9):
        return Model.best_of_n(3, 5, kappa, r)

    model, small = family(3), {"runs": 20, "t_max": 1, "seed": 1}
    runs = swarm.simulate(model, 10, method="agents", **small)
    diagram = meanfield.bifurcation_diagram(lambda r: family(r), 1, 3, samples=5)
    scaling = experiments.compare(model, [10, 20], **small)
    return [
        *(model, runs, runs.summary(), runs.history(), swarm.solve_exact(model, 5)),
        *(meanfield.solve(model), meanfield.equilibria(model), meanfield.equilibria(model)[0]),
        *(diagram, diagram.branches[0], diagram.points[0], meanfield.phase_map(family, [1, 2], [0.5, 1])),
        *(meanfield.reduced(model), meanfield.vector_field(model), meanfield.linear_noise(model, 1)),
        *(scaling, scaling.comparisons[0], experiments.final_states(lambda r: family(r), [1], 10, **small)),
        *(experiments.load(stored / "pais"), experiments.load_study(stored / "study")),
    ]


def attributes(stored):
    return {type(each).__name__: [name for name in dir(each) if name[0] != "_"] for each in results(stored)}


def flags():
    commands = typer.main.get_command(app).commands
    return {
        name: sorted(flag for each in command.params for flag in [*each.opts, *each.secondary_opts])
        for name, command in commands.items()
    }


def record(out):
    out.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        stored = Path(scratch)
        for name, spec in SWEEPS.items():
            experiments.sweep(spec, stored / name, n_jobs=1, report=False)
        experiments.strategy(STUDY, stored / "study", n_jobs=1, report=False)
        shutil.make_archive(out / "folders", "xztar", stored)
        promises = {"signatures": signatures(), "attributes": attributes(stored), "flags": flags()}
    promises["runs"] = {f"{form}, {r}": digest(form, r) for form in FORMS for r in SCHEDULES}
    for name, table in promises.items():
        lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in table.items())
        (out / f"{name}.json").write_text(f"{{\n{lines}\n}}\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
