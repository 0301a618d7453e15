"""One swarm size against the mean field: the measurements, and how they are shown."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

import meanfield
from experiments.comparison import prediction
from experiments.comparison.attractors import NOWHERE, Attractors
from experiments.comparison.ensemble import time_average
from experiments.comparison.findings import MISLEADING, findings_of
from experiments.comparison.text import Reported, Table, percent, predicted_text, with_interval
from meanfield.constant_rates import freeze
from meanfield.noise import Noise
from meanfield.steady.equilibrium import share_columns, shares_text
from swarm import Runs
from swarm.checks import Floats, Ints
from swarm.results import intervals
from swarm.results.intervals import Estimate
from swarm.results.summary import rounded

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 12  # of options, and of attractors


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Reported):
    """A swarm of one size beside the mean field. All states are shares of the swarm."""

    runs: Runs  # the decisions
    path: meanfield.Path  # the mean field, at the times `t`
    noise: Noise | None  # the linear noise at those times; None if it is out of reach
    mean: Floats  # (times, options), over all runs, decided or not
    sd: Floats
    distances: Floats  # of each run from the mean field: the root mean square over time
    end: Floats  # (runs, options): the states at t_max
    _attractors: Attractors | None  # None if they could not be found
    _omitted: dict[str, str]  # why a part is None

    @property
    def t(self) -> Floats:
        return self.path.t

    @property
    def attractors(self) -> Floats:
        """The mean field's stable states (attractors, options), for the rates that hold at the end."""
        return np.empty((0, self.runs.model.n)) if self._attractors is None else self._attractors.x

    @cached_property
    def attractor(self) -> Ints:
        """For each run, the row of `attractors` at which it ends; -1 if it is near none."""
        return self._place(self.end, self.runs.bees)

    @cached_property
    def ode_attractor(self) -> int:
        """The same for the mean field."""
        return int(self._place(self.path.x[-1:], None)[0])

    @cached_property
    def distance(self) -> Estimate:
        """The root mean square of `distances`, with its 95% interval."""
        return Estimate(*map(math.sqrt, intervals.mean(self.distances**2)))

    @property
    def noise_distance(self) -> float:
        """What linear noise predicts for `distance`."""
        return math.sqrt(time_average(self.t, np.square(self._noise_sd()).sum(axis=1)))

    @property
    def noise_time_sd(self) -> float:
        """What it predicts for the spread of the time to quorum: the winner's spread over its speed."""
        winner, time = self.path.winner, self.path.time
        if winner < 0 or time == 0:
            return time
        row = np.searchsorted(self.t, time)  # `compare` puts the decision among the times
        speed = freeze(self.runs.model, time).linearised(self.path.x[row, None])[0][0, winner]
        return float(self._noise_sd()[row, winner] / speed) if speed > 0 else math.nan

    @property
    def mean_gap(self) -> Estimate:
        """The largest gap between an option's mean share and the mean field, with that mean's interval."""
        gaps = np.abs(self.mean - self.path.x)
        gap, half = (
            float(gaps.max()),
            intervals.Z * float(self.sd.flat[gaps.argmax()]) / len(self.runs) ** 0.5,
        )
        return Estimate(gap, max(gap - half, 0), gap + half)

    @cached_property
    def findings(self) -> dict[str, str]:
        """A plain sentence for each thing that a reader should know, by kind."""
        return findings_of(self)

    @property
    def misleads(self) -> bool:
        """Whether the runs show that the mean field gives a wrong picture of this swarm."""
        return any(kind in MISLEADING for kind in self.findings)

    @property
    def verdict(self) -> str:
        return " ".join(self.findings.values())

    def to_frame(self) -> "pd.DataFrame":
        """A row per time and option: the runs' `mean` and `sd`, beside `ode` and `noise_sd`."""
        import pandas as pd

        names = self.runs.model.names
        where = {"bees": self.runs.bees, "t": self.t.repeat(len(names)), "option": names * len(self.t)}
        curves = {"mean": self.mean, "sd": self.sd, "ode": self.path.x, "noise_sd": self._noise_sd()}
        return pd.DataFrame(where | {name: curve.ravel() for name, curve in curves.items()})

    def attractor_frame(self) -> "pd.DataFrame":
        """A row per attractor, and one for none: the `share` of runs ending there, and if the `ode` does."""
        import pandas as pd

        places = [*range(len(self.attractors)), NOWHERE] if self._attractors is not None else []
        shares = pd.DataFrame([end[2] for end in self._ends()], columns=["share", "share_low", "share_high"])
        x = np.vstack([self.attractors, np.full(self.runs.model.n, np.nan)])[places]
        where = pd.DataFrame({"bees": self.runs.bees, "attractor": places})
        ode = {"ode": np.equal(places, self.ode_attractor)}
        return pd.concat([where, shares, pd.DataFrame(ode | share_columns(self.runs.model.names, x))], axis=1)

    def to_dict(self) -> dict[str, Any]:
        """The record that `nestsite run --json` gives, and the comparison's own figures."""
        ends = [
            {"x": x, "ode": place == self.ode_attractor} | with_interval("share", share)
            for place, x, share in self._ends()
        ]
        return (
            prediction.record(self.runs)
            | {"misleads": self.misleads, "findings": dict(self.findings), "attractors": ends}
            | self._gaps()
            | {"noise_time_sd": self.noise_time_sd}
        )

    def _report(self) -> tuple[str, list[Table], list[str]]:
        return self.runs._heading(), self._tables(), list(self.findings.values())

    def _gaps(self) -> dict[str, float]:
        distance = with_interval("distance", self.distance) | {"noise_distance": self.noise_distance}
        return distance | with_interval("mean_gap", self.mean_gap)

    def _noise_sd(self) -> Floats:
        return np.full_like(self.sd, np.nan) if self.noise is None else self.noise.sd(self.runs.bees)

    def _place(self, states: Floats, bees: int | None) -> Ints:
        return (
            np.full(len(states), NOWHERE) if self._attractors is None else self._attractors.of(states, bees)
        )

    def _ends(self) -> list[tuple[int, Floats | None, Estimate]]:
        """Each attractor's number, state and share of the runs; last, those of `NOWHERE`."""
        if self._attractors is None:
            return []
        counts = np.bincount(self.attractor + 1, minlength=len(self.attractors) + 1).tolist()
        places: list[tuple[int, Floats | None]] = [*enumerate(self.attractors), (NOWHERE, None)]
        return [(place, x, intervals.share(counts[place + 1], len(self.runs))) for place, x in places]

    def _tables(self) -> list[Table]:
        summary, names, ode = self.runs.summary(), self.runs.model.names, self.path
        measures = summary._measures
        rows: list[tuple[str, Estimate, float]] = []
        if self.runs.quorum is not None:
            likeliest = sorted(np.argsort(-summary.p_win, kind="stable")[:_MOST_ROWS].tolist())
            rows += [(f"p_win: {names[i]}", summary._wins[i], float(i == ode.winner)) for i in likeliest]
            rows.append(("p_undecided", measures["p_undecided"], float(ode.winner < 0)))
            rows += [(name, measures[name], ode.time) for name in ("time_mean", "time_median")]
            rows.append(("time_sd", measures["time_sd"], self.noise_time_sd))
        rows += [("distance", self.distance, self.noise_distance), ("mean_gap", self.mean_gap, 0)]
        tables = [[["measure", "runs", "95% interval", "mean field and linear noise"]]]
        tables[0] += [[name, *rounded(sampled), predicted_text(theory)] for name, sampled, theory in rows]

        ends = sorted(self._ends(), key=lambda end: (end[0] != self.ode_attractor, -end[2].value))
        if ends:
            tables.append([[f"state at t = {self.runs.t_max:g}", "runs", "95% interval", "mean field"]])
        for place, x, share in ends[:_MOST_ROWS]:
            label = "near no attractor" if x is None else shares_text(x)
            tables[1].append([label, *rounded(share), "ends here" if place == self.ode_attractor else ""])
        if rest := ends[_MOST_ROWS:]:
            tables[1].append([f"{len(rest):,} more", percent(sum(end[2].value for end in rest)), "", ""])
        return tables
