"""Why many runs are undecided, and what to try."""

import math

from swarm.problem import BEST, Problem

MANY = 0.2  # of the runs


def advice_on(problem: Problem, p_undecided: float, consensus: float) -> str:
    """`consensus` is the mean final share of the leading option, over all runs."""
    if problem.quorum is None or not p_undecided >= MANY:
        return ""
    share = "Over 99%" if 0.995 <= p_undecided < 1 - 1e-9 else f"{p_undecided:.0%}"
    fact = f"{share} of runs are undecided at t_max = {problem.t_max:g}"
    quorum = f"the quorum of {100 * problem.quorum:.4g}%"
    stronger = "a higher r" if problem.model.stops_follow_r else "a higher beta or r"
    if problem.target or problem.hold:
        who = "a best option" if problem.target == BEST else problem.target or "an option"
        what = f"keep {quorum} for {problem.hold:g}" if problem.hold else f"reach {quorum}"
        lower = "a lower quorum or hold" if problem.hold else "a lower quorum"
        return f"{fact}, since {who} must {what}. Try a longer t_max, another r, or {lower}."

    # Each decided run ended with just the quorum, which leaves the share of the others.
    leading = (consensus - (1 - p_undecided) * problem.quorum_count / problem.bees) / p_undecided
    if math.isfinite(leading):
        fact += f": on average their leading option has {max(leading, 0):.0%} of the bees, short of {quorum}"
    return (
        f"{fact}. Weak signals leave a swarm split between its options, and a slow swarm needs more time. "
        f"Try {stronger}, a longer t_max or a lower quorum."
    )
