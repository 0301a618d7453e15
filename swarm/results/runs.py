"""The result of a simulation, whichever engine made it."""

import html
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, cast

import numpy as np
from numpy.typing import NDArray

from swarm import checks
from swarm.checks import Floats, Ints
from swarm.problem import OfProblem, Problem
from swarm.results.history import History
from swarm.results.samples import Block, Frame, summarise
from swarm.results.summary import Summary, with_advice
from swarm.text import fitted

if TYPE_CHECKING:
    import pandas as pd


class _Replaying(Protocol):
    def replay(self, runs: "Runs", run: int) -> History: ...


@dataclass(frozen=True, eq=False, repr=False)
class Runs(OfProblem):
    """A row per run, and all that it takes to repeat them.

    `final`, `signals` and `events` are taken at the decision, or at `t_max` if there is none.
    """

    winner: Ints  # the option's index; -1 where undecided
    time: Floats  # to quorum; NaN where undecided
    final: Ints  # (runs, options)
    signals: Floats  # signalling effort per bee
    events: Ints  # reactions that took place
    counts: Ints | None  # (runs, len(save_at), options)

    problem: Problem
    seed: int
    save_at: Floats | None
    first_run: int

    def __len__(self) -> int:
        return len(self.winner)

    @property
    def method(self) -> str:
        return self.problem.method.name

    @property
    def settings(self) -> dict[str, Any]:
        """The method's own, and `zealots`, `target` and `hold` if they are in use."""
        return self.problem.settings

    @property
    def best(self) -> NDArray[np.bool_] | None:
        """Whether each run chose an option that was a best one then; None if there are no qualities."""
        if (best := self.problem.best) is None:
            return None
        if not self.model.qualities_change:
            return np.array([*best[0].tolist(), False])[self.winner]
        return best[self.problem.segment_at(self.time), self.winner] & (self.winner >= 0)

    @property
    def value(self) -> Floats | None:
        """The quality that each run chose, NaN where undecided; None if there are no qualities."""
        if self.model.qualities is None:
            return None
        value = np.array([*self.model.qualities.tolist(), np.nan])[self.winner]
        for option, quality in enumerate(self.model.quality_schedules or ()):
            value[self.winner == option] = quality(self.time[self.winner == option])
        return value

    def summary(self) -> Summary:
        """Accuracy, speed and cost, with 95% intervals."""
        block = Block(self.winner, self.best, self.value, self.time, self.signals, self.final)
        summary = summarise(Frame.of(self.problem), lambda: [block], self.quorum is not None)
        return with_advice(summary, self.problem)

    def to_frame(self) -> "pd.DataFrame":
        """A row per run: `run`, `winner` (a name, or "undecided"), `time`, `signals`, `events`, and the
        final count of each option as `final <name>`."""
        import pandas as pd

        names = self.model.names
        columns = {
            "run": self.first_run + np.arange(len(self)),
            "winner": pd.Categorical.from_codes(self.winner % (len(names) + 1), [*names, "undecided"]),
            "time": self.time,
            "signals": self.signals,
            "events": self.events,
        }
        return pd.DataFrame(columns | {f"final {name}": self.final[:, i] for i, name in enumerate(names)})

    def history(self, run: int | None = None) -> "History":
        """What each bee did in run number `run` (by default the first), up to its decision or `t_max`.

        The run is simulated again. Only method agents tells bees apart.
        """
        first, last = self.first_run, self.first_run + len(self) - 1
        run = first if run is None else checks.whole("run", run, least=first, most=last)
        return cast(_Replaying, self.problem.method).replay(self, run)

    def heading(self) -> str:
        return "\n".join([f"{len(self):,} runs of {self.setting()}", *self.problem.advice])

    def setting(self) -> str:
        return f"{self.problem}, seed {self.seed}"

    @fitted
    def __repr__(self) -> str:
        return f"{self.heading()}\n\n{self.summary()!r}"

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self.heading())}</pre>{self.summary()._repr_html_()}"
