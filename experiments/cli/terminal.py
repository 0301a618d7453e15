"""Tables on standard output; progress and warnings on standard error."""

import signal
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path

PLAIN_INTERVAL = 10.0  # seconds between lines of progress when there is no terminal


def complain(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def say_written(out: Path, names: Iterable[str]) -> None:
    complain(f"wrote {', '.join(name for name in names if (out / name).exists())} in {out}")


def show_warning(message: Warning | str, *where: object, **more: object) -> None:
    """For `warnings.showwarning`: the message alone, without the line of code."""
    complain(f"warning: {message}")


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Cells are plain text, and never cut short: in a narrow terminal they wrap."""
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table

    columns = (Column(title, overflow="fold") for title in header)
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for row in rows:
        table.add_row(*row)
    console = Console(markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else 200)
    console.print(table)


def print_blocks(blocks: Iterable[str | list[list[str]]]) -> None:
    """Text, and tables that have their header first."""
    for block in blocks:
        if isinstance(block, str):
            print(block)
        else:
            print_table(block[0], block[1:])


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """A function to call with the share done. It draws a bar, or writes plain lines to a log."""
    if not sys.stderr.isatty():
        yield _plain_progress(label)
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=1)
        yield lambda share: bar.update(task, completed=share)


@contextmanager
def resumable(label: str) -> Iterator[Callable[[float], None]]:
    """A `progress_bar` for work that is stored as it goes. Whatever stops it, the user is told so."""
    kept = "what was finished is kept, and the same command goes on from there"
    # A queue ends a job with SIGTERM, which should save as much as Ctrl-C does.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with progress_bar(label) as progress:
            yield progress
    except KeyboardInterrupt:
        complain(f"stopped: {kept}")
        raise
    except OSError as error:
        raise OSError(f"{error}; {kept}") from error
    finally:
        signal.signal(signal.SIGTERM, previous)


def _plain_progress(label: str) -> Callable[[float], None]:
    began = last = time.monotonic()

    def report(share: float) -> None:
        nonlocal last
        now = time.monotonic()
        if now - last >= PLAIN_INTERVAL and share > 0:
            last = now
            left = timedelta(seconds=round(min((now - began) * (1 - share) / share, 1e12)))
            complain(f"{label}: {share:.0%} done, about {left} left")

    return report
