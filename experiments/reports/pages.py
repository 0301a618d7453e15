"""What the reports share: one HTML page that needs no other file, with pictures and tables."""

import base64
import gc
import string
import warnings
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib import resources
from pathlib import Path

from matplotlib.figure import Figure

from experiments.plots.style import save
from experiments.storage import files

_PIXELS_PER_INCH = 110  # on the page; the picture has more, for dense screens


def write_report(folder: Path, title: str, blocks: Iterable[str], versions: Mapping[str, str]) -> None:
    """`blocks` are HTML, from the functions below."""
    page = string.Template(resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8"))
    made_with = ", ".join(f"{name} {number}" for name, number in versions.items())
    text = page.substitute(title=escape(title), body="\n".join(blocks), versions=escape(made_with))
    files.write_text(folder / "report.html", text)


def element(tag: str, text: str) -> str:
    return f"<{tag}>{escape(text)}</{tag}>"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(element(tag, cell) for cell in cells)}</tr>"

    body = "\n".join(line("td", row) for row in rows)
    return f"<table><thead>{line('th', header)}</thead><tbody>\n{body}\n</tbody></table>"


def scrolling(block: str) -> str:
    return f'<div class="scroll">{block}</div>'


def gallery(folder: Path, pictures: Iterable[tuple[str, Figure, str]]) -> str:
    """Each picture is a name, a figure and a caption. It is also saved in figures/."""
    (folder / "figures").mkdir(exist_ok=True)
    blocks = []
    for name, figure, caption in pictures:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from")  # the page's tables show such names
            figure.draw_without_rendering()
            figure.set_layout_engine("none")  # laid out once, for both kinds of file
            save(figure, folder / "figures" / name)
        gc.collect()  # earlier figures refer to themselves, and hold megabytes of pixels
        image = base64.b64encode((folder / "figures" / f"{name}.png").read_bytes()).decode()
        inches = figure.get_figwidth()
        blocks.append(
            f'<figure class="{"wide" if inches > 6 else "narrow"}"><img alt="{escape(caption)}" '
            f'src="data:image/png;base64,{image}" width="{inches * _PIXELS_PER_INCH:.0f}">'
            f"<figcaption>{escape(caption)} <small>figures/{name}.pdf</small></figcaption></figure>"
        )
    return "\n".join(['<div class="figures">', *blocks, "</div>"])
