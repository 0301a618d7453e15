"""What each bee did in one run of the agent engine."""

import html
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from swarm import checks
from swarm.checks import Floats, Ints
from swarm.model import Model
from swarm.networks import Network

if TYPE_CHECKING:
    import pandas as pd

REACTIONS = ("zealot", "initial", "discovery", "recruitment", "abandonment", "stop signal")
ZEALOT, INITIAL, DISCOVERY, RECRUITMENT, ABANDONMENT, STOP_SIGNAL = range(len(REACTIONS))
NOBODY = UNCOMMITTED = -1


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """An entry per reaction, in order of time, after one for each bee that starts committed."""

    time: Floats
    bee: Ints  # counted from 0
    reaction: Ints  # an index into `REACTIONS`
    option: Ints  # the one that the bee joined or left
    sender: Ints  # who signalled; -1 if nobody did
    estimate: Floats  # the bee's own, of that option's quality; NaN if there are no qualities

    model: Model
    run: int
    bees: int
    winner: int  # -1 if undecided
    end: float  # the time of the decision, or t_max
    delay: Floats  # of each bee's clock
    pace: Floats
    network: Network | None  # None if well mixed

    def __len__(self) -> int:
        return len(self.time)

    @property
    def state(self) -> Ints:
        """The option that each entry leaves its bee committed to; -1 for none."""
        return np.where(self.reaction <= RECRUITMENT, self.option, UNCOMMITTED)

    def states_at(self, time: float) -> Ints:
        """The option that each bee is committed to at this time, from 0 to `end`; -1 for none."""
        past = np.searchsorted(self.time, checks.number("time", time, most=self.end), side="right")
        latest = np.full(self.bees, -1)
        np.maximum.at(latest, self.bee[:past], np.arange(past))
        return np.append(self.state[:past], UNCOMMITTED)[latest]

    def to_frame(self) -> "pd.DataFrame":
        """The columns `time`, `bee`, `reaction`, `option`, `sender` and `estimate`, by name.

        On a given network the bees are called what its nodes are.
        """
        import pandas as pd

        labels = range(self.bees) if self.network is None else self.network.labels
        names = pd.Series(list(labels)).convert_dtypes().array
        return pd.DataFrame(
            {
                "time": self.time,
                "bee": names.take(self.bee),
                "reaction": pd.Categorical.from_codes(self.reaction, REACTIONS),
                "option": pd.Categorical.from_codes(self.option, self.model.names),
                "sender": names.take(self.sender, allow_fill=True),
                "estimate": self.estimate,
            }
        )

    def heading(self) -> str:
        outcome = "undecided" if self.winner < 0 else f"chose {self.model.names[self.winner]}"
        return f"run {self.run} of {self.bees:,} bees: {outcome} at t = {self.end:.4g}"

    def __repr__(self) -> str:
        return f"{self.heading()}\n\n{self.to_frame()!r}"

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self.heading())}</pre>{self.to_frame()._repr_html_()}"
