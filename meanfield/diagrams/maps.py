"""`phase_map`: the phase over a grid of two parameters, and the curves along which it changes."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from meanfield.diagrams.boundaries import outline
from meanfield.diagrams.family import member, parameter_names
from meanfield.steady.phases import MEANINGS, Outlook, outlook
from swarm import checks
from swarm.checks import Floats, InputError, shown
from swarm.model import Model

if TYPE_CHECKING:
    import pandas as pd

MAX_SIDE = 2000


@dataclass(frozen=True, eq=False, repr=False)
class PhaseMap:
    """`phases` and `share` have a row per value of `y` and a column per value of `x`.

    `share` is the first option's largest share at any attractor.
    """

    x: Floats
    y: Floats
    x_name: str
    y_name: str
    phases: NDArray[np.str_]
    share: Floats
    _facts: NDArray[np.bool_]  # (y, x, the three facts of an `Outlook`)
    _outlook: Callable[[float, float], Outlook]

    @functools.cached_property
    def boundaries(self) -> list[Floats]:
        """Curves (points, 2) of (x, y), traced on first use. A coarse grid gives fine curves too."""
        # Among equal options alone, deadlock begins and ends on the other two curves.
        facts = [0, 2] if np.isin(self.phases, ["I", "II", "III"]).all() else [0, 1, 2]
        look = functools.cache(self._outlook)
        return [
            curve
            for fact in facts
            for curve in outline(
                self.x, self.y, self._facts[:, :, fact], functools.partial(_fact, look, fact)
            )
        ]

    def phase_at(self, x: float, y: float) -> str:
        """The phase at any point, on the grid or off it."""
        return self._outlook(x, y).phase

    def to_frame(self) -> "pd.DataFrame":
        """A row per point of the grid."""
        import pandas as pd

        x, y = np.meshgrid(self.x, self.y)
        columns = {self.x_name: x, self.y_name: y, "phase": self.phases, "share": self.share}
        return pd.DataFrame({name: column.ravel() for name, column in columns.items()})

    def __repr__(self) -> str:
        sides = (
            f"{len(values)} values of {name} from {values[0]:g} to {values[-1]:g}"
            for name, values in ((self.x_name, self.x), (self.y_name, self.y))
        )
        parts = {letter: np.mean(self.phases == letter) for letter in MEANINGS}
        rows = [f"{letter:>3} {part:6.1%}  {MEANINGS[letter]}" for letter, part in parts.items() if part]
        return "\n".join([f"Phases for {' and '.join(sides)}", *rows])


def phase_map(
    family: Callable[[float, float], Model], x: ArrayLike, y: ArrayLike, *, at: float | None = None
) -> PhaseMap:
    """The phase of `family(a, b)` for each a in `x` and b in `y`. Changing rates are frozen at time `at`."""
    x_name, y_name = parameter_names(family, ("x", "y"))
    across, up = _side("x", x), _side("y", y)

    def look(a: float, b: float) -> Outlook:
        try:
            return outlook(member(family, a, b), at)
        except InputError as error:
            raise InputError(f"at {x_name} = {a:g}, {y_name} = {b:g}: {error}") from None

    look(float(across[-1]), float(up[-1]))  # a range that goes too far fails now, not at the end
    cells = [look(a, b) for b in up.tolist() for a in across.tolist()]
    shape = len(up), len(across)
    phases = np.reshape([cell.phase for cell in cells], shape)
    share = np.reshape([cell.share for cell in cells], shape)
    facts = np.reshape([cell[:3] for cell in cells], (*shape, 3))
    return PhaseMap(across, up, x_name, y_name, phases, share, facts, look)


def _fact(look: Callable[[float, float], Outlook], fact: int, a: float, b: float) -> bool:
    return bool(look(a, b)[fact])


def _side(name: str, values: Any) -> Floats:
    if not checks.is_list(values) or not 0 < len(values) <= MAX_SIDE:
        raise InputError(f"{name} must be a list of 1 to {MAX_SIDE:,} rising numbers, got {shown(values)}")
    if not all(checks.is_number(each) and abs(each) < 1e300 for each in values):
        raise InputError(f"{name} must hold finite numbers only, got {shown(values)}")
    side = np.array(list(values), dtype=float)
    if (np.diff(side) <= 0).any():
        raise InputError(f"{name} must rise, got {shown(values)}; sort the values and remove repeats")
    return side
