"""The vectors of one stage, and the compiled steps on them, shared among the cores."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise, starmap

import numpy as np

from swarm.checks import Floats
from swarm.exact.moves import Routes
from swarm.exact.states import WIDTH, States
from swarm.exact.steps import Recurrence, Vectors, take_steps
from swarm.jit import simd

_STATES_PER_PART = 60_000  # for fewer, waking a thread at each step costs more than it saves
_MOST_PARTS = 8
_STATES_PER_CALL = 5e7  # between calls, progress is shown and Ctrl-C can act
_STEPS_PER_CALL = 256


class Stepper:
    """`p` holds the probabilities between windows, and the growing total of the series within one."""

    def __init__(self, states: States, routes: Routes, cores: int, pool: ThreadPoolExecutor) -> None:
        self._layout, self._pool = routes.layout, pool
        self._kernel: Callable[..., None] | None = None
        size = int(states.start[-1]) + 2 * WIDTH  # a link reads a little past the last row
        memory = simd.zeros(4 * size // WIDTH, WIDTH)
        for start in range(0, len(memory), 2**17):
            memory[start : start + 2**17] = 0  # first use is slow: in pieces, Ctrl-C need not wait for it
        blocks, passed = memory.reshape(4, -1, WIDTH), np.zeros(len(routes.exit_axis))
        self._vectors = Vectors(blocks[:3], blocks[3], passed, np.arange(float(WIDTH))[None])
        self.terms, self.p, self.passed = blocks[:3].reshape(3, -1), blocks[3].ravel(), passed
        self.columns, self.steps = len(states.space.groups) + 1, 0
        work = size + WIDTH * len(routes.layout.link_source)
        self.steps_per_call = int(np.clip(_STATES_PER_CALL / work, 1, _STEPS_PER_CALL))

        # The parts depend on the problem alone, so that the sums do not depend on the cores.
        parts = min(2 ** int(np.log2(max(size / _STATES_PER_PART, 1))), _MOST_PARTS)
        self._parts = np.searchsorted(states.start, np.linspace(0, states.start[-1], parts + 1))
        ends = np.linspace(0, parts, min(cores, parts) + 1).astype(int).tolist()
        self._shares = list(starmap(slice, pairwise(ends)))

    def begin(self) -> None:
        """Make `p` the first term of a series."""
        self.terms[0], self.p[:] = self.p, 0

    def take(self, series: Recurrence, first: int, weights: Floats, lasting: Floats) -> Floats:
        """Take a step for each of the `weights`, and return what each absorbs. See `take_steps`."""
        absorbed = np.zeros((len(weights), len(self._parts) - 1, self.columns, WIDTH))
        common = self._layout, series, self._vectors
        kernel = self._kernel = self._kernel or take_steps.for_arguments(
            *common, self._parts, first, weights, lasting, absorbed
        )

        def work(share: slice, steps: slice) -> None:
            parts = self._parts[share.start : share.stop + 1]
            kernel(
                *common, parts, first + steps.start, weights[steps], lasting[steps], absorbed[steps, share]
            )

        own, *others = self._shares
        # A step reads what all cores wrote in the last, so they meet after each.
        for steps in (slice(k, k + 1) for k in range(len(weights))) if others else [slice(0, None)]:
            elsewhere = [self._pool.submit(work, share, steps) for share in others]
            work(own, steps)
            for each in elsewhere:
                each.result()
        self.steps += len(weights)
        return absorbed.sum(axis=(1, 3))
