"""Folders of release 0.1 that later corrections bear on. They were made with that release installed:

python tests/releases/awkward.py tests/releases/0.1
"""

import functools
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

import experiments


def line(slope, t):
    return slope * t


_SMALL = {"seed": 1, "bees": 20, "t_max": 2, "runs": 20, "r": 4}
_RATES = {"discovery": [3, 3], "abandonment": 0.3, "recruitment": 3}
SWEEPS = {
    "linspace": _SMALL | {"r": np.linspace(0.1, 1, 10)},
    "beta": _SMALL | {"beta": 5, "kappa": np.linspace(0.1, 1, 10)[[2, 6]], "r": [1, 2]},
    "functions": _SMALL
    | {"r": [functools.partial(line, 5), *(CubicSpline([0, 1, 2], [1, y, 6]) for y in (3, 4))], "n": [2, 3]},
    "quorum": _SMALL
    | {"quorum": [0.6000000000000001, 5 / 6], "bees": [20, 30], "method": ["gillespie", "exact"]},
    "kappa": _SMALL | {"kappa": [0.5, 0.9999999999999999]},
    "qualities": _SMALL | {"qualities": [[3, 2], [0.1 * 3, 0.3]]},
    "table": _SMALL | _RATES | {"inhibition": pd.DataFrame([[0, 10.0], [2, 0]])},
    "polynomial": _SMALL | {"n": 2, "r": [4, np.polynomial.Polynomial([0, 5])]},
    "methods": _SMALL | {"method": ["gillespie", "agents"], "zealots": [0, 2, 1]},
    "zealots": _SMALL | {"method": "agents", "zealots": [[0, 0, 0], [0, 8, 0]]},
    "tiny share": _SMALL
    | {"discovery": [0], "abandonment": 1, "recruitment": 1, "inhibition": 0, "initial": [10]}
    | {"r": "step(0, 10, 35)", "t_max": 85},
}
_STUDY = {"seed": 1, "runs": 50, "bees": 5, "t_max": 1, "n": 2}
STUDIES = {
    "study of floats": _STUDY | {"kappa": 0.7000000000000001, "r": "ramp(0, 8, 0.30000000000000004)"},
    "study of quorums": _STUDY | {"quorum": [0.6000000000000001, 0.8], "r": "ramp(0, 8, 0.3)"},
}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folders:
        for job, specs in ((experiments.sweep, SWEEPS), (experiments.strategy, STUDIES)):
            for name, spec in specs.items():
                job(spec, Path(folders, name), n_jobs=1, report=False)
        shutil.make_archive(str(Path(sys.argv[1], "awkward")), "xztar", folders)
