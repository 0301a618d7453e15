"""Figure 5a of Talamali et al. 2019: 200 Kilobots in a square of 2 m, which hear each other over 10 cm."""

import math

import pandas as pd

import swarm
from swarm import ByQuality, Model, Ramp, Step

SECOND = 0.000594  # in the model's time; the paper's δs
MINUTE = 60 * SECOND
ARENA = {"kind": "moving", "radius": 10 / 200, "speed": 0.8 / 200 / SECOND, "turning": 1 / (12.5 * SECOND)}

# A robot can discover a site only within 25 cm of it, which is this share of the floor. Scaling k and the
# qualities by its root slows discovery (k v) that much and leaves abandonment (k / v) alone. Dividing r by
# the share leaves the signals (r k v) alone too.
NEAR = math.pi * 25**2 / 200**2
SCALE = math.sqrt(NEAR)
STRATEGIES = {
    "r = 1": 1 / NEAR,
    "r = 100": 100 / NEAR,
    "ramp": ByQuality(Ramp(start=0, end=100 / NEAR, duration=50 * MINUTE), reference=10 * SCALE),
    "step": ByQuality(Step(before=0, after=100 / NEAR, at=50 * MINUTE), reference=10 * SCALE),
}


def robots(n, strategy, runs=100):
    model = Model.best_of_n(n, v=10 * SCALE, kappa=0.9, r=STRATEGIES[strategy], k=SCALE)
    return swarm.simulate(
        model, bees=200, runs=runs, seed=1, t_max=120 * MINUTE, quorum=0.8, method="agents", network=ARENA,
        noise=SCALE, estimate_max=10 * SCALE, assessment=70 * SECOND,  # about the walk to a site
    )  # fmt: skip


if __name__ == "__main__":
    rows = []
    for n in 3, 6:
        for strategy in STRATEGIES:
            s = robots(n, strategy).summary()
            rows.append(
                [n, strategy, s.p_best, s.p_best_low, s.p_best_high, s.p_undecided, s.time_median / MINUTE]
            )
    columns = ["n", "strategy", "p_best", "low", "high", "undecided", "median minutes"]
    print(pd.DataFrame(rows, columns=columns).round(2).to_string(index=False))
