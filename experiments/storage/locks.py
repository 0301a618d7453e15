"""One writer at a time in a folder. The system frees a lock when its holder ends, however it ends."""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import filelock

from experiments.storage.files import output_folder
from swarm.checks import InputError

LOCK = ".writer.lock"
LOCK_OF_FORMAT_1 = ".lock"  # an empty SQLite database


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    output_folder(folder, [], overwrite=True)
    with ExitStack() as held:
        try:
            held.enter_context(filelock.FileLock(folder / LOCK, timeout=0, fallback_to_soft=False))
        except filelock.Timeout:
            raise _taken(folder) from None
        except PermissionError:
            raise InputError(
                f"{folder / LOCK} is not writable for this user; if no sweep is running there, delete it"
            ) from None
        except (OSError, NotImplementedError) as error:
            raise OSError(
                f"{folder / LOCK} cannot be locked ({error}); choose a folder on a file system with locks"
            ) from None
        if (folder / LOCK_OF_FORMAT_1).exists():
            held.enter_context(_without_release_0_1(folder))
        for draft in (each for name in ("runs", "records") for each in (folder / name).glob(".*.partial")):
            draft.unlink()
        yield


@contextmanager
def _without_release_0_1(folder: Path) -> Iterator[None]:
    """Its sweeps lock the database for writing. A reader excludes them, and needs no right to write."""
    path = folder / LOCK_OF_FORMAT_1
    with ExitStack() as held:
        try:
            database = held.enter_context(closing(sqlite3.connect(path, timeout=0, isolation_level=None)))
            database.execute("BEGIN")
            database.execute("SELECT count(*) FROM sqlite_master").fetchall()
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise _taken(folder) from None
            raise InputError(
                f"{path} cannot be read ({error}); if no sweep is running there, delete it"
            ) from None
        yield


def _taken(folder: Path) -> InputError:
    return InputError(f"another sweep is writing to {folder}; wait for it, or choose another folder")
