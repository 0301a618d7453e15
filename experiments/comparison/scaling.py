"""Several swarm sizes against the mean field: how fast the gap closes."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from experiments.comparison.result import Comparison
from experiments.comparison.text import Reported, Table, predicted_text, with_interval, wrapped
from swarm.checks import Floats, Ints
from swarm.results import intervals
from swarm.results.intervals import Estimate
from swarm.results.summary import rounded

if TYPE_CHECKING:
    import pandas as pd

THEORY = -0.5
_CLOSE = 0.1  # a slope this near to the theory's agrees with it


@dataclass(frozen=True, eq=False, repr=False)
class Scaling(Reported):
    """A `Comparison` for each swarm size, smallest first."""

    comparisons: tuple[Comparison, ...]

    @property
    def bees(self) -> Ints:
        return np.array([each.runs.bees for each in self.comparisons])

    @property
    def distance(self) -> Floats:
        return np.array([each.distance.value for each in self.comparisons])

    @cached_property
    def slope(self) -> Estimate:
        """Of log distance on log size, by least squares. The interval is for sampling error alone."""
        if len(self.comparisons) < 2 or not self.distance.all():
            return Estimate()
        sizes = np.log(self.bees) - np.log(self.bees).mean()
        weights = sizes / sizes.dot(sizes)
        slope = float(weights @ np.log(self.distance))
        # Sizes share their seed, so the error is taken from each run's effect on the slope, over all sizes.
        squares = np.array([each.distances**2 for each in self.comparisons])
        effects = (weights / (2 * self.distance**2)) @ squares
        return intervals.around(slope, float(effects.std(ddof=1)) / math.sqrt(len(effects)))

    @property
    def verdict(self) -> str:
        slope, largest = self.slope, self.comparisons[-1]
        if math.isnan(slope.value):
            return "There is no slope: it needs two sizes or more, each at some distance from the mean field."
        fit = f"The distance from the mean field goes as bees^({slope.value:.2f})"
        if slope.low >= THEORY - _CLOSE and slope.high <= THEORY + _CLOSE:
            return f"{fit}, which agrees with the {THEORY} of linear noise."
        if slope.low <= THEORY + _CLOSE and slope.high >= THEORY - _CLOSE:
            return f"{fit}, but these runs cannot tell if that agrees with the {THEORY} of linear noise."
        if "different_model" in largest.findings:
            cause = "the mean field is a different model, so the gap need not close"
        elif slope.value < THEORY:
            cause = "the smaller swarms stray further than small fluctuations would take them"
        elif largest._is_approximate and not largest.misleads:
            cause = f"the error of {largest.runs.method} may outweigh the noise, so try a smaller tolerance"
        else:
            cause = (
                "the fluctuations are probably not small at these sizes, as on a tie or near a bifurcation"
            )
        return f"{fit}, not with the {THEORY} of linear noise: {cause}."

    def to_frame(self) -> "pd.DataFrame":
        """A row per size: `distance`, `noise_distance`, `mean_gap`, and whether the mean field `misleads`."""
        import pandas as pd

        sizes = self.comparisons
        return pd.DataFrame({"bees": one.runs.bees, **one._gaps(), "misleads": one.misleads} for one in sizes)

    def to_dict(self) -> dict[str, Any]:
        sizes = [each.to_dict() for each in self.comparisons]
        return with_interval("slope", self.slope) | {"verdict": self.verdict, "sizes": sizes}

    def blocks(self) -> list[str | Table]:
        first = self.comparisons[0].runs
        heading = first.heading().replace(f"\n{first.bees:,} bees, ", "\nfor each size, ")
        if "zealot_share" in first.model.parameters:  # their number then depends on the size
            heading = heading.replace(f", zealots {first.zealots.tolist()}", "")
        return [heading, "", self._table(), "", wrapped(self._sentences())]

    def _table(self) -> Table:
        rows = [
            [f"{each.runs.bees:,}", *rounded(each.distance), predicted_text(each.noise_distance)]
            for each in self.comparisons
        ]
        slope = ["slope", *rounded(self.slope), str(THEORY)]
        return [["bees", "distance", "95% interval", "linear noise"], *rows, slope]

    def _sentences(self) -> list[str]:
        """The verdict, what holds at every size, and then the rest by size."""
        first = self.comparisons[0].findings.values()
        shared = [text for text in first if all(text in each.findings.values() for each in self.comparisons)]
        found = [self.verdict, *shared]
        for each in self.comparisons:
            if own := " ".join(text for text in each.findings.values() if text not in shared):
                found.append(f"{each.runs.bees:,} bees: {own}")
        return found
