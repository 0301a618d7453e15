"""The mean field's decision, as tables and files give it. A sweep's workers import this: keep it light."""

import math
from typing import Any

from meanfield import Path


def prediction(path: Path) -> dict[str, Any]:
    winner = (
        path.model.names[path.winner] if path.winner >= 0 else "unknown" if path.is_unknown else "undecided"
    )
    return {"ode_winner": winner, "ode_time": path.time}


def prediction_text(ode_winner: str, ode_time: float, digits: int = 3) -> str:
    return ode_winner if math.isnan(ode_time) else f"{ode_winner} at t = {ode_time:.{digits}g}"
