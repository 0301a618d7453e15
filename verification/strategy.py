"""How often a study's verdict is wrong: many small studies, against the exact solution.

Two of the schedules are constants in disguise, one at the peak of the front and one on its flank, so neither
may be called better or worse. The third is a true ramp, whose interval must hold its exact gain.
"""

import sys
import tempfile

from scipy import stats

from experiments import strategy

STUDIES = int(sys.argv[1]) if sys.argv[1:] else 60
SPEC = {"bees": 12, "t_max": 1.5, "qualities": [[5, 3], [3, 2, 2]], "weights": [3, 1]}
SCHEDULES = ["ramp(3.44, 3.44, 1)", "ramp(6, 6, 1)", "ramp(0, 8, 2)"]


def schedules(**keys):
    with tempfile.TemporaryDirectory() as folder:
        summary = strategy(SPEC, folder, r=SCHEDULES, n_jobs=1, report=False, **keys).summary
    return summary[summary["family"] == "ramp"]


def main():
    true = schedules(method="exact")["gain"].to_numpy()
    studies = [schedules(runs=2000, seed=seed) for seed in range(STUDIES)]
    mean = sum(each["gain"].to_numpy() for each in studies) / STUDIES
    print(f"exact gains {true.round(4)}, mean estimates {mean.round(4)}")
    sound = True
    for name, wrong in [  # an interval that is undefined counts as wrong
        ("above", lambda rows: ~(rows["gain_low"] <= true)),
        ("below", lambda rows: ~(rows["gain_high"] >= true)),
    ]:
        count = sum(wrong(each).any() for each in studies)
        print(f"some interval lay {name} the truth in {count} of {STUDIES} studies; 2.5% may")
        sound &= stats.binom.sf(count - 1, STUDIES, 0.025) > 0.001
    return 0 if sound else 1


if __name__ == "__main__":
    sys.exit(main())
