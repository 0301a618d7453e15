"""What the reports share: one HTML page that needs no other file, with pictures and tables."""

import base64
import gc
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from experiments.plots.style import save
from experiments.storage import files

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    keep_trailing_newline=True,
)


def write_page(folder: Path, template: str, pictures: Iterable[tuple[str, Figure, str]], **data: Any) -> None:
    """Write report.html. Each picture is a name, a figure and a caption, and is also saved in figures/."""
    (folder / "figures").mkdir(exist_ok=True)
    saved = []
    for name, figure, caption in pictures:
        figure.draw_without_rendering()
        figure.set_layout_engine("none")  # laid out once, for both kinds of file
        save(figure, folder / "figures" / name)
        gc.collect()  # earlier figures refer to themselves, and hold megabytes of pixels
        png = base64.b64encode((folder / "figures" / f"{name}.png").read_bytes()).decode()
        saved.append((name, caption, figure.get_figwidth(), png))
    files.write_text(folder / "report.html", _TEMPLATES.get_template(template).render(data, pictures=saved))
