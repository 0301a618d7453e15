"""The table of docs/exact.md: what `solve_exact` costs on one core. Takes about two minutes."""

import time

import swarm
from swarm import Model, Ramp

PROBLEMS = [
    (2, 10, 3),
    (2, 50, 3),
    (2, 500, 3),
    (3, 50, 3),
    (3, 50, Ramp(0, 10, 5)),
    (3, 100, 3),
    (3, 200, 3),
    (7, 20, 10),
]


def main() -> None:
    swarm.solve_exact(Model.best_of_n(2, 5, 0.9), bees=2)  # compiles
    print("| N | bees | r | states | CPU seconds | `p_best` | `time_mean` | `error` |")
    print("| --- " * 8 + "|")
    for n, bees, r in PROBLEMS:
        began = time.process_time()
        exact = swarm.solve_exact(Model.best_of_n(n, v=5, kappa=0.9, r=r), bees, t_max=20, quorum=0.75)
        seconds = time.process_time() - began
        print(
            f"| {n} | {bees} | {r} | {exact.states:,} | {seconds:.2g} | {exact.p_best:.9f} "
            f"| {exact.time_mean:.8f} | {exact.error:.0e} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
