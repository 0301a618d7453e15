"""One swarm size against the mean field: what was found, as tables and as text."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from experiments.comparison.attractors import NOWHERE
from experiments.comparison.findings import MISLEADING, findings_of
from experiments.comparison.measurements import Measurements
from experiments.comparison.record import record
from experiments.comparison.text import Reported, Table, percent, predicted_text, with_interval, wrapped
from meanfield.steady.equilibrium import share_columns, shares_text
from swarm.checks import Floats
from swarm.results import intervals
from swarm.results.intervals import Estimate
from swarm.results.summary import rounded

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 12  # of options, and of attractors
_CAVEAT = "The last two intervals do not allow for an excursion so rare that no run made it."


class Comparison(Measurements, Reported):
    """A swarm of one size beside the mean field. All states are shares of the swarm."""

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
        curves = {"mean": self.mean, "sd": self.sd, "ode": self.path.x, "noise_sd": self.noise_sd}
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
            record(self.runs)
            | {"misleads": self.misleads, "findings": dict(self.findings), "attractors": ends}
            | self._gaps()
            | {"noise_time_sd": self.noise_time_sd}
        )

    def blocks(self) -> list[str | Table]:
        ends: list[str | Table] = [] if self._attractors is None else [self._ends_table(), ""]
        return [
            self.runs.heading(),
            "",
            self._measures_table(),
            _CAVEAT,
            "",
            *ends,
            wrapped(self.findings.values()),
        ]

    def _gaps(self) -> dict[str, float]:
        distance = with_interval("distance", self.distance) | {"noise_distance": self.noise_distance}
        return distance | with_interval("mean_gap", self.mean_gap)

    def _ends(self) -> list[tuple[int, Floats | None, Estimate]]:
        """Each attractor's number, state and share of the runs; last, those of `NOWHERE`."""
        if self._attractors is None:
            return []
        counts = np.bincount(self.attractor + 1, minlength=len(self.attractors) + 1).tolist()
        places: list[tuple[int, Floats | None]] = [*enumerate(self.attractors), (NOWHERE, None)]
        return [(place, x, intervals.share(counts[place + 1], len(self.runs))) for place, x in places]

    def _measures_table(self) -> Table:
        summary, names, ode = self.runs.summary(), self.runs.model.names, self.path
        measures, wins = summary.estimates, summary.by_option["p_win"]
        rows: list[tuple[str, Estimate, float]] = []
        if self.runs.quorum is not None:
            likeliest = sorted(np.argsort(-summary.p_win, kind="stable")[:_MOST_ROWS].tolist())
            rows += [(f"p_win: {names[i]}", wins[i], float(i == ode.winner)) for i in likeliest]
            rows.append(("p_undecided", measures["p_undecided"], float(ode.winner < 0)))
            rows += [(name, measures[name], ode.time) for name in ("time_mean", "time_median")]
            rows.append(("time_sd", measures["time_sd"], self.noise_time_sd))
        else:
            leading = sorted(np.argsort(-summary.share, kind="stable")[:_MOST_ROWS].tolist())
            for name, theory in (("share", ode.x[-1]), ("share_sd", self.noise_sd[-1])):
                rows += [(f"{name}: {names[i]}", summary.by_option[name][i], theory[i]) for i in leading]
            rows.append(("consensus", measures["consensus"], ode.x[-1].max()))
        rows += [("distance", self.distance, self.noise_distance), ("mean_gap", self.mean_gap, 0)]
        cells = ([name, *rounded(sampled), predicted_text(theory)] for name, sampled, theory in rows)
        return [["measure", "runs", "95% interval", "mean field and linear noise"], *cells]

    def _ends_table(self) -> Table:
        ends = sorted(self._ends(), key=lambda end: (end[0] != self.ode_attractor, -end[2].value))
        table = [[f"state at t = {self.runs.t_max:g}", "runs", "95% interval", "mean field"]]
        for place, x, share in ends[:_MOST_ROWS]:
            label = "near no attractor" if x is None else shares_text(x)
            table.append([label, *rounded(share), "ends here" if place == self.ode_attractor else ""])
        if rest := ends[_MOST_ROWS:]:
            table.append([f"{len(rest):,} more", percent(sum(end[2].value for end in rest)), "", ""])
        return table
