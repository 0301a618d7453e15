"""What `stationary` returns."""

import html
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from swarm import checks
from swarm.checks import Floats, Ints
from swarm.model import Model
from swarm.problem import Problem
from swarm.text import fitted

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class StationaryLaw:
    """How likely each state of a swarm is in the long run."""

    problem: Problem
    counts: Ints  # (states, options), zealots included: every state that can be reached from the start
    p: Floats  # (states,)
    ends: int  # the closed sets of states that the swarm can end in; with more than one, the start matters

    @property
    def model(self) -> Model:
        return self.problem.model

    @property
    def bees(self) -> int:
        return self.problem.bees

    @property
    def share(self) -> Floats:
        """Each option's mean share of the swarm."""
        return self.p @ self.counts / self.bees

    @property
    def share_sd(self) -> Floats:
        """The standard deviation of each option's share."""
        return np.sqrt(self.p @ (self.counts - self.p @ self.counts) ** 2) / self.bees

    @property
    def consensus(self) -> float:
        """The mean of the largest share."""
        return float(self.p @ self.counts.max(axis=1)) / self.bees

    def marginal(self, option: int | str) -> Floats:
        """The probability that an option, given by its index or its name, has 0, 1, … `bees` bees."""
        if isinstance(option, str):
            option = self.model.names.index(checks.choice("option", option, self.model.names))
        index = checks.whole("option", option, least=0, most=self.model.n - 1)
        return np.bincount(self.counts[:, index], self.p, self.bees + 1).astype(float)

    def to_frame(self) -> "pd.DataFrame":
        """A row per state: `count <name>` for each option, and `p`."""
        import pandas as pd

        columns = {f"count {name}": self.counts[:, i] for i, name in enumerate(self.model.names)}
        return pd.DataFrame({**columns, "p": self.p})

    def heading(self) -> str:
        zealots = f", zealots {self.problem.zealots.tolist()}" if self.problem.zealots.any() else ""
        states = f"{len(self.p):,} state{'s' * (len(self.p) > 1)}"
        return f"Stationary law of {self.model!r}\n{self.bees:,} bees{zealots}, {states}"

    @fitted
    def __repr__(self) -> str:
        width = max(map(len, ("consensus", *self.model.names)))
        lines = [self.heading(), "", f"{'':<{width}}  {'share':<11}  share_sd"]
        for name, share, sd in zip(self.model.names, self.share, self.share_sd, strict=True):
            lines.append(f"{name:<{width}}  {share:<11.6g}  {sd:.6g}")
        lines.append(f"{'consensus':<{width}}  {self.consensus:.6g}")
        if self.ends > 1:
            lines.append(
                f"\nThe swarm is caught for good in one of {self.ends:,} ends, so this law depends on "
                f"initial = {self.problem.initial.tolist()}."
            )
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"
