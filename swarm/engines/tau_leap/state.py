"""The run in hand, and the propensities of its reactions.

The reactions fold into two channels per option: commit to it, and leave it.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from swarm.checks import Floats
from swarm.engines.job import Job
from swarm.jit.compiling import inlined

_RUN = np.dtype(
    [(name, np.int64) for name in ("row", "segment", "saved", "leaps", "exact_steps", "discarded")]
    + [(name, np.float64) for name in ("time", "segment_start", "bees", "quorum", "signals", "events")]
    + [("under_way", np.bool_), ("ramping", np.bool_)],
    align=True,
)
_OPTION = np.dtype(
    [
        ("count", np.float64),
        ("count_before", np.float64),  # to go back to, if a leap is discarded
        # The rates at the start of the segment. Those of signals come divided by S.
        ("discovery", np.float64),
        ("abandonment", np.float64),
        ("recruitment", np.float64),
        ("recruitment_slope", np.float64),
        ("inhibition", np.float64),
        ("inhibition_slope", np.float64),
        # What `propensities` last found.
        ("recruiting", np.float64),  # ρ_i / S
        ("stopping", np.float64),  # β_i / S
        ("joining", np.float64),  # the rate at which one uncommitted bee commits
        ("leaving", np.float64),  # the rate at which one committed bee leaves
        ("commit", np.float64),
        ("leave", np.float64),
        # The two propensities as `remember` kept them.
        ("commit_before", np.float64),
        ("leave_before", np.float64),
        ("mode", np.float64),  # this option's part in the fastest relaxation
        ("next_mode", np.float64),
        ("scarce", np.bool_),  # its reactions are taken one at a time
    ],
    align=True,
)


class State(NamedTuple):
    """All that is held between calls of the kernel."""

    run: NDArray[Any]  # one record
    options: NDArray[Any]  # a record each
    stream: NDArray[np.uint64]

    @classmethod
    def blank(cls, job: Job) -> "State":
        options = np.zeros(len(job.initial), _OPTION).view(np.recarray)
        return cls(np.zeros(1, _RUN).view(np.recarray), options, np.zeros(4, np.uint64))


@inlined
def propensities(run: Any, options: Any, reach: Floats | None, ahead: float) -> tuple[float, float]:
    """Work out each option's propensities at a time `ahead` of the run's. Return their total, and U."""
    elapsed = run.time - run.segment_start + ahead
    uncommitted, all_stopping = run.bees, 0.0
    for i in range(len(options)):
        option = options[i]
        # Round-off can undershoot at the foot of a falling ramp.
        option.recruiting = max(option.recruitment + elapsed * option.recruitment_slope, 0.0)
        option.stopping = max(option.inhibition + elapsed * option.inhibition_slope, 0.0)
        uncommitted -= option.count
        all_stopping += option.stopping * option.count

    total = 0.0
    for i in range(len(options)):
        option = options[i]
        if reach is None:
            stop_signals = all_stopping - option.stopping * option.count  # from all but its own side
        else:
            stop_signals = 0.0
            for j in range(len(options)):  # a bee cannot stop itself
                stop_signals += reach[j, i] * options[j].stopping * max(options[j].count - (i == j), 0.0)
        option.joining = option.discovery + option.recruiting * option.count
        option.leaving = option.abandonment + stop_signals
        option.commit = option.joining * uncommitted  # U → A_i, by discovery or recruitment
        option.leave = option.leaving * option.count  # A_i → U, by abandonment or a stop signal
        total += option.commit + option.leave
    return total, uncommitted


@inlined
def remember(options: Any) -> None:
    for i in range(len(options)):
        option = options[i]
        option.commit_before, option.leave_before = option.commit, option.leave


@inlined
def signalling(run: Any, options: Any, ahead: float) -> float:
    """Σ ρ_i A_i / S at a time `ahead` of the run's."""
    elapsed, total = run.time - run.segment_start + ahead, 0.0
    for i in range(len(options)):
        option = options[i]
        total += (option.recruitment + elapsed * option.recruitment_slope) * option.count
    return total
