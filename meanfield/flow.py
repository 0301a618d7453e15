"""`vector_field`: the mean field as a function, for phase portraits and for other solvers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from meanfield.constant_rates import Frozen, freeze
from swarm.checks import Floats, InputError, shown
from swarm.model import Model


@dataclass(frozen=True, eq=False, repr=False)
class VectorField:
    """dx/dt in the form that `scipy.integrate.solve_ivp` takes. The rates are fixed, so `t` plays no part."""

    model: Model
    _frozen: Frozen

    def __call__(self, t: float, x: ArrayLike) -> Floats:
        return self._linearised(x)[0][0]

    def jacobian(self, t: float, x: ArrayLike) -> Floats:
        return self._linearised(x)[1][0]

    def _linearised(self, x: ArrayLike) -> tuple[Floats, Floats]:
        state = np.asarray(x, dtype=float)
        if state.shape != (self.model.n,):
            raise InputError(f"x must have one share per option ({self.model.n} here), got {shown(x)}")
        return self._frozen.linearised(state[None])

    def __repr__(self) -> str:
        return f"Vector field of {self.model!r}"


def vector_field(model: Model, *, at: float | None = None) -> VectorField:
    """The right-hand side of the full system, and its Jacobian. Changing rates are frozen at time `at`."""
    return VectorField(model, freeze(model, at))
