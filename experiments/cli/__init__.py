"""The `nestsite` command."""

import atexit
import gc
import inspect
import pkgutil
import sys
import warnings
from importlib import import_module, metadata
from typing import Annotated, Any

import typer

from experiments.cli import commands
from experiments.cli.help import Grouped, examples_of
from experiments.cli.options import with_paths
from experiments.cli.terminal import complain, show_warning

_OTHER_SPELLINGS = {"analyse": "analyze"}

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _module in pkgutil.iter_modules(commands.__path__):
    _command = with_paths(getattr(import_module(f"{commands.__name__}.{_module.name}"), _module.name))
    _help: dict[str, Any] = {"cls": Grouped, "epilog": examples_of(_module.name)}
    app.command(short_help=inspect.cleandoc(_command.__doc__ or "").split("\n\n")[0], **_help)(_command)
    if _module.name in _OTHER_SPELLINGS:
        app.command(_OTHER_SPELLINGS[_module.name], hidden=True, **_help)(_command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"nestsite {metadata.version('nestsite')}")
        raise typer.Exit


@app.callback()
def _nestsite(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """How a swarm chooses the best of N nest sites. Start with: nestsite demo

    Each command has its own help, with examples: nestsite run -h
    """


def main(arguments: list[str] | None = None) -> None:
    """Exit with 2 on bad input, 1 if the system fails us, and 130 on Ctrl-C."""
    atexit.register(gc.freeze)  # or Python spends a quarter of a small run on collecting Numba's objects
    gc.set_threshold(50_000)  # importing and compiling make objects by the million, and little garbage
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a console may lack Greek letters, or those of a site's name
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.showwarning = show_warning
        try:
            app(arguments, prog_name="nestsite", windows_expand_args=False)  # or [5,4.5,2] is a pattern
        except MemoryError:
            complain("error: out of memory; ask for fewer runs, bees or jobs, or free some")
            sys.exit(1)
        except (ValueError, OSError) as error:
            from swarm import InputError

            if not isinstance(error, InputError | OSError):
                raise
            complain(f"error: {error}")
            sys.exit(2 if isinstance(error, InputError) else 1)
