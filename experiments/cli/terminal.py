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
    """In a log it stays on one line, where a search can find it."""
    if sys.stderr.isatty():
        from swarm.text import wrapped

        message = wrapped(message)
    print(message, file=sys.stderr, flush=True)


def say_written(out: Path, names: Iterable[str]) -> None:
    complain(f"wrote {', '.join(name for name in names if (out / name).exists())} in {out}")


def show_warning(message: Warning | str, *where: object, **more: object) -> None:
    """For `warnings.showwarning`: the message alone, without the line of code."""
    complain(f"warning: {message}")


def say(*lines: str) -> None:
    """Sentences, wrapped to the screen."""
    from swarm.text import wrapped

    print(wrapped("\n".join(lines)), flush=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    from swarm.text import aligned

    print(aligned([header, *rows]))


def print_blocks(blocks: Iterable[str | list[list[str]]]) -> None:
    """Text, and tables that have their header first. JSON is printed as it is."""
    for block in blocks:
        if not isinstance(block, str):
            print_table(block[0], block[1:])
        elif block.startswith("{\n"):
            print(block)
        else:
            say(block)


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
