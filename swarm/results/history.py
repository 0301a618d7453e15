"""What each bee did in one run of the agent engine."""

import html
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from swarm import checks
from swarm.checks import Floats, InputError, Ints
from swarm.model import Model
from swarm.networks import Moving, Network
from swarm.problem import Problem
from swarm.text import fitted

if TYPE_CHECKING:
    import pandas as pd

REACTIONS = (
    *("zealot", "initial", "discovery", "recruitment"),
    *("abandonment", "stop signal", "conversion", "switching"),
)
ZEALOT, INITIAL, DISCOVERY, RECRUITMENT, ABANDONMENT, STOP_SIGNAL, CONVERSION, SWITCHING = range(8)
NOBODY = UNCOMMITTED = -1


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """An entry per reaction, in order of time, after one for each bee that starts committed."""

    time: Floats
    bee: Ints  # counted from 0
    reaction: Ints  # an index into `REACTIONS`
    option: Ints  # the one that the bee joined, or else the one that it left
    sender: Ints  # who signalled; -1 if nobody did
    estimate: Floats  # the bee's own, of that option's quality; NaN if there are no qualities

    model: Model
    run: int
    bees: int
    winner: int  # -1 if undecided
    end: float  # the time of the decision, or t_max
    delay: Floats  # of each bee's clock
    pace: Floats
    network: Network | None  # None if the bees are well mixed or move

    r: Floats | None = None  # by entry, the bee's own just after it; None unless r is learned
    moving: Moving | None = None
    paths: Callable[[Ints, Floats], Floats] | None = None  # from bees and rising times to their places
    problem: Problem | None = None
    seed: int | None = None

    def __len__(self) -> int:
        return len(self.time)

    @property
    def state(self) -> Ints:
        """The option that each entry leaves its bee committed to; -1 for none."""
        return np.where(np.isin(self.reaction, (ABANDONMENT, STOP_SIGNAL)), UNCOMMITTED, self.option)

    def states_at(self, time: float) -> Ints:
        """The option that each bee is committed to at this time, from 0 to `end`; -1 for none."""
        return np.append(self.state, UNCOMMITTED)[self._latest(time)]

    def silent_at(self, time: float) -> NDArray[np.bool_]:
        """Which bees are committed at this time, but still on the silent visit that `assessment` sets."""
        latest = self._latest(time)
        return time < np.append(self.silent_until, 0)[latest]

    @property
    def silent_until(self) -> Floats:
        """By entry, when the visit that it begins would end; 0 if it begins none."""
        visit = 0 if self.problem is None else self.problem.settings["assessment"]
        commits = np.isin(self.reaction, (DISCOVERY, RECRUITMENT, CONVERSION, SWITCHING))
        return np.where(commits & (visit > 0), self.time + visit, 0)

    def positions_at(self, time: float) -> Floats:
        """(bees, 2): where each bee is in the unit square at this time."""
        time = checks.number("time", time, most=self.end)
        if self.paths is not None:
            return self.paths(np.arange(self.bees), np.full(self.bees, time))
        if self.network is None or self.network.positions is None:
            raise InputError("these bees have no positions; use a network that is moving or random_geometric")
        return self.network.positions.copy()

    def r_at(self, time: float) -> Floats:
        """The r that each bee has learned by this time."""
        if self.r is None or (rule := self.model.learned) is None:
            raise InputError("these bees do not learn their r; for that, give r = Learned(...) to the model")
        latest = self._latest(time)
        r, reacted = np.append(self.r, rule.start)[latest], np.append(self.time, 0)[latest]
        return r - (rule.start - r) * np.expm1(-rule.fade * (time - reacted))

    def r_over_time(self, times: ArrayLike | None = None) -> "pd.DataFrame":
        """The columns `time`, `mean` and `sd` of the learned r, over all bees; by default at 101 times."""
        import pandas as pd

        given = np.linspace(0, self.end, 101) if times is None else times
        at = checks.number_list("times", given, most=self.end, longest=100_000)
        spreads = ((r.mean(), r.std()) for r in map(self.r_at, at))
        return pd.DataFrame(spreads, pd.Index(at, name="time"), ["mean", "sd"]).reset_index()

    def _latest(self, time: float) -> Ints:
        """Each bee's last entry up to this time; -1 if it has none."""
        past = np.searchsorted(self.time, checks.number("time", time, most=self.end), side="right")
        latest = np.full(self.bees, -1)
        np.maximum.at(latest, self.bee[:past], np.arange(past))
        return latest

    def to_frame(self) -> "pd.DataFrame":
        """The columns `time`, `bee`, `reaction`, `option`, `sender` and `estimate`, by name.

        Bees that learn also have `r`, and those that move `x` and `y`. On a given network the bees are
        called what its nodes are.
        """
        import pandas as pd

        labels = range(self.bees) if self.network is None else self.network.labels
        names = pd.Series(list(labels)).convert_dtypes().array
        more = {} if self.r is None else {"r": self.r}
        if self.paths is not None:
            more["x"], more["y"] = self.paths(self.bee, self.time).T
        return pd.DataFrame(
            {
                "time": self.time,
                "bee": names.take(self.bee),
                "reaction": pd.Categorical.from_codes(self.reaction, REACTIONS),
                "option": pd.Categorical.from_codes(self.option, self.model.names),
                "sender": names.take(self.sender, allow_fill=True),
                "estimate": self.estimate,
                **more,
            }
        )

    def heading(self) -> str:
        outcome = "undecided" if self.winner < 0 else f"chose {self.model.names[self.winner]}"
        return f"run {self.run} of {self.bees:,} bees: {outcome} at t = {self.end:.4g}"

    @fitted
    def __repr__(self) -> str:
        return f"{self.heading()}\n\n{self.to_frame()!r}"

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self.heading())}</pre>{self.to_frame()._repr_html_()}"
