"""The result of a simulation, whichever engine made it."""

import html
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from swarm import checks
from swarm.checks import Floats, InputError, Ints
from swarm.model import Model
from swarm.results.summary import Summary, summarise
from swarm.schedules import as_text

if TYPE_CHECKING:
    import pandas as pd

    from swarm.results.history import History


@dataclass(frozen=True, eq=False, repr=False)
class Runs:
    """A row per run, and all that it takes to repeat them.

    `final`, `signals` and `events` are taken at the decision, or at `t_max` if there is none.
    """

    winner: Ints  # the option's index; -1 where undecided
    time: Floats  # to quorum; NaN where undecided
    final: Ints  # (runs, options)
    signals: Floats  # signalling effort per bee
    events: Ints  # reactions that took place
    counts: Ints | None  # (runs, len(save_at), options)

    model: Model
    bees: int
    t_max: float
    quorum: float | None
    seed: int
    method: str
    save_at: Floats | None
    initial: Ints
    first_run: int
    settings: dict[str, Any]  # the method's own

    def __len__(self) -> int:
        return len(self.winner)

    def summary(self) -> Summary:
        """Accuracy, speed and cost, with 95% intervals."""
        return summarise(self.model, self.t_max, self.winner, self.time, self.signals)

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
        if self.method != "agents":
            raise InputError(f"method {self.method} only counts bees; for their history use method agents")
        from swarm.engines.agents.replay import replay

        first, last = self.first_run, self.first_run + len(self) - 1
        return replay(self, first if run is None else checks.whole("run", run, least=first, most=last))

    def _heading(self) -> str:
        return f"{len(self):,} runs of {self._problem()}"

    def _problem(self) -> str:
        in_use = {name: value for name, value in self.settings.items() if _is_in_use(value)}
        settings = ", ".join(f"{name} {as_text(value)}" for name, value in in_use.items())
        method = f"{self.method} ({settings})" if settings else self.method
        return (
            f"{self.model!r}\n{self.bees:,} bees, quorum {self.quorum}, "
            f"t_max {self.t_max:g}, method {method}, seed {self.seed}"
        )

    def __repr__(self) -> str:
        return f"{self._heading()}\n\n{self.summary()!r}"

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self._heading())}</pre>{self.summary()._repr_html_()}"


def _is_in_use(setting: Any) -> bool:
    return any(setting) if isinstance(setting, list) else bool(setting)
