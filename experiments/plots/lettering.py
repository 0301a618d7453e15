"""Words in pictures: the user's own text, in any script and of any length, and the names of parameters."""

import contextlib
import functools
import textwrap
import unicodedata
import warnings
from collections.abc import Sequence

import matplotlib
from matplotlib import font_manager

NO_FONT = (
    "No installed font has all the letters of your names, so pictures number those options or show boxes; "
    "install one that has them, such as Noto Sans CJK for Chinese, Japanese and Korean."
)
_NAME_WIDTH = 28
_LABELS = {
    "n": "number of options, $N$",
    "r": "signalling ratio, $r$",
    "v": "quality, $v$",
    "kappa": r"quality ratio, $\kappa$",
    "k": "spontaneous behaviour, $k$",
    "beta": r"stop signals, $\beta$",
    "direct": "share of stop signals that convert",
    "switching": "rate of switching, $w$",
    "conversion": r"conversion, $\delta$",
    "zealot_share": "share of zealots, $z$",
    "bees": "number of bees, $S$",
    "t_max": "time limit",
    "hold": "time that a quorum is held",
    "noise": "noise in judging quality",
    "delay_spread": "spread of the clocks' delays",
    "pace_spread": "spread of the clocks' paces",
    "listen": "whom a bee hears",
    "assessment": "length of the silent visit",
    "network.radius": "range of hearing",
    "network.speed": "walking speed",
    "network.turning": "rate of turning",
    "network.degree": "neighbours per bee",
    "network.rewiring": "share of links rewired",
    "r.start": "$r$ at the start",
    "r.end": "$r$ at the end of the ramp",
    "r.duration": "duration of the ramp",
    "r.before": "$r$ before the step",
    "r.after": "$r$ after the step",
    "r.at": "time of the step",
    "r.discovery": "gain in $r$ on discovery",
    "r.recruitment": "gain in $r$ on being recruited",
    "r.abandonment": "gain in $r$ on abandoning",
    "r.stop": "gain in $r$ on being stopped",
}


def parameter_label(name: str) -> str:
    return _LABELS.get(name) or literal(name.removeprefix("network.").replace(".", ": "))


def literal(text: str) -> str:
    """A user's text, made safe from Matplotlib's reading of $…$ as mathematics and of _… as hidden."""
    escaped = text.translate(dict.fromkeys(map(ord, _unprintable(text)), "□")).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def clipped(text: str, most: int) -> str:
    """The middle goes, since long names tend to differ at their ends."""
    return text if len(text) <= most else f"{text[: most - most // 3 - 1]}…{text[-(most // 3) :]}"


def option_labels(names: Sequence[str], lines: int = 2) -> list[str]:
    """Names that fit a legend or an axis, and that still tell the options apart."""
    short = [clipped(" ".join(name.split()), lines * _NAME_WIDTH) for name in names]
    if len(set(short)) < len(short):
        short = [f"{i}: {name}" for i, name in enumerate(short, start=1)]
    short = [f"option {i}" if _unprintable(name) else name for i, name in enumerate(short, start=1)]
    return [literal(textwrap.fill(name, _NAME_WIDTH + 4)) for name in short]


def share_label(names: Sequence[str], option: int) -> str:
    return f"share of bees on {option_labels(names, lines=1)[option]}"


def _unprintable(text: str) -> set[str]:
    """The letters that no font has. An installed font that has others joins Matplotlib's fallbacks."""
    letters = {each for each in text if not each.isascii() and unicodedata.category(each) != "Cf"}
    for family in matplotlib.rcParams["font.family"] if letters else ():
        letters -= _held(font_manager.findfont(font_manager.FontProperties(family=[family])), letters)
    while letters and (path := _font_with(frozenset(letters))):
        font_manager.fontManager.addfont(path)
        family = font_manager.get_font(path).family_name
        matplotlib.rcParams["font.family"] = [*matplotlib.rcParams["font.family"], family]
        letters -= _held(path, letters)
    if letters:
        warnings.warn(NO_FONT, stacklevel=1)
    return letters


@functools.cache
def _font_with(letters: frozenset[str]) -> str | None:
    """Matplotlib's own list of fonts would miss one that was installed after its first use."""
    paths = sorted(font_manager.findSystemFonts(), key=lambda path: ("Regular" not in path, len(path), path))
    best = max(paths, key=lambda path: len(_held(path, letters)), default=None)
    return best if best and _held(best, letters) else None


def _held(path: str, letters: set[str] | frozenset[str]) -> set[str]:
    with contextlib.suppress(OSError, RuntimeError):  # not every font can be read
        font = font_manager.get_font(path)
        if font.scalable and "lastresort" not in font.family_name.replace(" ", "").lower():
            return {each for each in letters if font.get_char_index(ord(each))}
    return set()
