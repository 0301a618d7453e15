"""Options that commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from experiments.inputs.parameters import PARAMETERS


def option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


Json = Annotated[bool, typer.Option("--json", help="Print one JSON object in place of the table.")]
Jobs = Annotated[int, option("N", "Cores to use; -1 is all.", "--jobs", "--n-jobs")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier results in --out.")]
Out = Annotated[Path | None, option("DIR", "Write tables and pictures here.")]
Start = Annotated[float | None, option("0", "Its lowest value.")]
Stop = Annotated[float | None, option("25", "Its highest value.")]
Report = Annotated[bool, typer.Option(help="Write report.html and its pictures.")]
Scheduler = Annotated[str | None, option("ADDRESS", "Work on the Dask cluster with this scheduler.")]


def takes(*names: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command an option for each of these `PARAMETERS`.

    Its first argument receives a dict of those that the user set, as plain data.
    """

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def reading(**options: Any) -> None:
            from experiments.inputs.networks import resolve
            from experiments.inputs.parse import read_value

            texts = {name: options.pop(name) for name in names}
            given = {name: read_value(name, text) for name, text in texts.items() if text is not None}
            command(resolve(given, Path()), **options)

        own = list(inspect.signature(command).parameters.values())[1:]
        every = [*map(_option, names), *(each.replace(kind=each.KEYWORD_ONLY) for each in own)]
        reading.__signature__ = inspect.Signature(every)  # type: ignore[attr-defined]
        reading.__annotations__ = {each.name: each.annotation for each in every}
        return reading

    return decorate


def with_paths(command: Callable[..., None]) -> Callable[..., None]:
    """Read each path as Python's callers have it read: no shell expands `--out=~/results`."""

    @functools.wraps(command)
    def reading(**options: Any) -> None:
        from experiments.storage.paths import path_from

        paths = {name: path_from(name, each) for name, each in options.items() if isinstance(each, Path)}
        command(**options | paths)

    return reading


def _option(name: str) -> inspect.Parameter:
    parameter = PARAMETERS[name]
    flag = option(parameter.example, parameter.help, f"--{name.replace('_', '-')}")
    annotation = Annotated[str | None, flag]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
