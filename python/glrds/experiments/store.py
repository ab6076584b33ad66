"""Finished runs on disk, so that an interrupted study resumes.

Each row is filed under a digest of all that decides it (see `fingerprint`). A changed study
therefore finds only those rows that it would have computed again, bit for bit.
"""

import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

from ..errors import InputError

FORMAT = 1
_APPLICATION_ID = int.from_bytes(b"GLRD", "big")


class Store:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def has(self, key: str, seed: int) -> bool:
        query = "SELECT 1 FROM runs WHERE key = ? AND seed = ?"
        return self._database.execute(query, (key, seed)).fetchone() is not None

    def add(self, seed: int, figures_by_key: Mapping[str, bytes]) -> None:
        """Keep all of one draw's figures, or none of them."""
        with self._database:
            self._database.executemany(
                "INSERT OR IGNORE INTO runs VALUES (?, ?, ?)",
                [(key, seed, figures) for key, figures in figures_by_key.items()],
            )

    def read(self, key: str, seeds: range) -> Iterator[bytes]:
        """One row at a time and in order of seed, so that sums do not depend on who ran what."""
        query = "SELECT figures FROM runs WHERE key = ? AND seed >= ? AND seed < ? ORDER BY seed"
        for (figures,) in self._database.execute(query, (key, seeds.start, seeds.stop)):
            yield figures


@contextmanager
def open_store(path: Path) -> Iterator[Store]:
    try:
        with closing(sqlite3.connect(path, timeout=60)) as database:
            _prepare(database, path)
            yield Store(database)
    except sqlite3.OperationalError as error:
        raise OSError(f"cannot keep the runs in {path}: {error}") from error
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path} is damaged ({error}); move it away to start afresh") from error


def _prepare(database: sqlite3.Connection, path: Path) -> None:
    with database:
        database.execute("BEGIN IMMEDIATE")
        if not database.execute("SELECT 1 FROM sqlite_master").fetchone():
            database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
            database.execute(f"PRAGMA user_version = {FORMAT}")
            database.execute(
                "CREATE TABLE runs (key TEXT, seed INTEGER, figures BLOB, PRIMARY KEY (key, seed))"
            )
    if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise InputError(f"{path} is another program's database; choose another output folder")
    found = database.execute("PRAGMA user_version").fetchone()[0]
    if found > FORMAT:
        raise InputError(f"{path} has format {found}; this release reads format {FORMAT}")
