"""The controls beside the pictures, and the presets. A control takes the text that its flag takes."""

from typing import NamedTuple

from experiments.inputs.parameters import PARAMETERS


class Slider(NamedTuple):
    low: float
    high: float
    step: float = 0  # 0 is a log scale of whole numbers
    part: str = ""  # it sets this key of a form such as ramp(end=10), or the "last" entry of a list


class Form(NamedTuple):
    """One way to write a value, which a button selects."""

    label: str
    text: str
    sliders: tuple[Slider, ...] = ()


class Control(NamedTuple):
    name: str
    label: str
    words: str
    default: str = ""  # what an empty box means
    slider: Slider | None = None
    forms: tuple[Form, ...] = ()
    choices: tuple[str, ...] = ()
    unless: str = ""  # the controls that take its place when they are filled in


class Preset(NamedTuple):
    label: str
    story: str
    settings: dict[str, str]


_R_FORMS = (
    Form("constant", "3", (Slider(0, 20, 0.05),)),
    Form(
        "ramp",
        "ramp(start=0, end=10, duration=2)",
        (Slider(0, 20, 0.1, "start"), Slider(0, 40, 0.1, "end"), Slider(0.1, 10, 0.1, "duration")),
    ),
    Form(
        "step",
        "step(before=1, after=10, at=1)",
        (Slider(0, 20, 0.1, "before"), Slider(0, 40, 0.1, "after"), Slider(0, 10, 0.1, "at")),
    ),
    Form(
        "learned",
        "learned(start=1, discovery=0.7, stop=0)",
        (Slider(0, 10, 0.1, "start"), Slider(0, 2, 0.05, "discovery"), Slider(0, 2, 0.05, "stop")),
    ),
)
_NETWORKS = (
    Form("everyone", ""),
    Form("random", "random_regular(degree=4)", (Slider(2, 20, 2, "degree"),)),
    Form("nearby", "random_geometric(degree=10)", (Slider(2, 30, 1, "degree"),)),
    Form(
        "moving",
        "moving(radius=0.1, speed=0.5, turning=1)",
        (Slider(0.02, 0.5, 0.01, "radius"), Slider(0, 3, 0.05, "speed"), Slider(0, 10, 0.1, "turning")),
    ),
)
_GIVEN = "qualities discovery"

# fmt: off
MAIN = (
    Control("r", "Signalling", "How far dances and stop signals outweigh searching alone.", "1",
            forms=_R_FORMS),
    Control("kappa", "Difficulty", "Quality of the other sites, as a share of the best. 1 is a tie.", "0.9",
            Slider(0.05, 1, 0.005), unless=_GIVEN),
    Control("n", "Sites", "How many there are to choose from.", "3", Slider(1, 10, 1), unless=_GIVEN),
    Control("v", "Best quality", "Better sites are found sooner and left later.", "5", Slider(0.5, 20, 0.1),
            unless=_GIVEN),
    Control("bees", "Swarm size", "Small swarms are ruled by chance.", "200", Slider(5, 10_000)),
    Control("quorum", "Quorum", "The share of the swarm that makes a decision.", "0.75",
            Slider(0.3, 1, 0.01)),
    Control("direct", "Rule", "At 0 a stop signal makes a bee quit; at 1 it wins her over.", "0",
            Slider(0, 1, 0.05), unless="discovery"),
    Control("zealots", "Zealots", "Bees that never leave, by site. The slider sets the last site's.", "0",
            Slider(0, 50, 1, "last")),
)
_FOLDED = {
    "Sites": (
        Control("qualities", "Qualities", "One per site, as 5, 4.5, 2. Each may be a schedule."),
        Control("names", "Names", "One per site, as oak, barn, wall."),
        Control("available_from", "Opening times", "When each site can first be found, as 0, 0, 3."),
    ),
    "Rules": (
        Control("k", "Pace", "It speeds up discovery, abandonment and signals alike.", "1",
                Slider(0.1, 5, 0.1), unless="discovery"),
        Control("switching", "Switching", "How often a bee changes sides unprompted.", "0",
                Slider(0, 1, 0.01)),
        Control("beta", "Stop signals", "A strength of their own, whatever r is, as in Pais et al."),
    ),
    "Runs and decisions": (
        Control("runs", "Runs", "More runs give narrower intervals.", "10000", Slider(10, 100_000)),
        Control("t_max", "Patience", "A run with no quorum by this time is undecided.", "20",
                Slider(1, 100, 1)),
        Control("initial", "Head start", "Bees committed to each site at time 0, as 10, 0, 0."),
        Control("target", "Target", "A site's name, or best: only its quorum counts."),
        Control("hold", "Hold", "How long a quorum must be kept.", "0", Slider(0, 5, 0.1)),
        Control("seed", "Seed", "The same seed gives the same runs.", "1"),
        Control("method", "Method", "Left empty, it is the one that the settings need.",
                choices=("", "gillespie", "tau_leap", "agents")),
    ),
    "Individual bees": (
        Control("network", "Who hears whom", "Moving bees walk in a square and hear those in range.",
                "well_mixed", forms=_NETWORKS),
        Control("noise", "Misjudgement", "The spread of a bee's estimate of quality.", "0",
                Slider(0, 5, 0.1)),
        Control("assessment", "Visit", "How long a bee is silent after she commits.", "0",
                Slider(0, 2, 0.05)),
        Control("listen", "Listening", "To any neighbour, or only to those that signal.",
                choices=("", "neighbours", "signallers")),
    ),
}

PRESETS = (
    Preset("The paper's dilemma",
           "Lower r and the swarm deadlocks. Raise it and the swarm is quick, but more often wrong.",
           {"r": "3"}),
    Preset("Noise breaks a deadlock",
           "Between equal sites the mean field never decides, yet finite swarms do. Try more bees.",
           {"r": "3", "kappa": "1"}),
    Preset("A rising r",
           "Bees first explore, then signal harder. Pin it, and look for one constant that does as well "
           "with 3 sites and with 7.",
           {"r": "ramp(start=0, end=10, duration=2)", "n": "5"}),
    Preset("A better site comes late",
           "The oak opens at t = 3, when the swarm has settled. Strong signals keep it from moving.",
           {"r": "0.5", "qualities": "4, 7", "names": "barn, oak", "available_from": "0, 3",
            "target": "best", "bees": "100"}),
    Preset("Robots in an arena",
           "Sixty robots walk about and hear only those nearby. Press Play.",
           {"r": "4", "bees": "60", "runs": "1000", "network": "moving(radius=0.15, speed=0.3, turning=1)",
            "view": "bees"}),
)
# fmt: on

_PLACED = {each.name for group in (MAIN, *_FOLDED.values()) for each in group}
FOLDED = _FOLDED | {
    "Everything else": tuple(
        Control(name, "", parameter.help) for name, parameter in PARAMETERS.items() if name not in _PLACED
    )
}
