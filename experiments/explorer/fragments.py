"""HTML, all of it from templates that escape what they are given."""

import jinja2

from experiments.plots.style import option_colour

TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__), autoescape=True, trim_blocks=True, lstrip_blocks=True
)
TEMPLATES.globals["colour"] = option_colour


def fragment(name: str, *arguments: object) -> str:
    """A macro of fragments.html."""
    return str(getattr(TEMPLATES.get_template("fragments.html").module, name)(*arguments))


def words(*sentences: object) -> str:
    return fragment("words", [each for each in sentences if each])
