"""Open a log file."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ..errors import SuncrestError

VERSION = 1
_APPLICATION_ID = 0x53554E43  # "SUNC"
_BUSY_S = 5

LogPath = str | os.PathLike[str]


def open_log(path: LogPath, *, write: bool = False, create: bool = False) -> sqlite3.Connection:
    """Open a log in autocommit mode, refusing any other file untouched."""
    file = Path(path)
    if not create and not file.is_file():
        raise SuncrestError(f"there is no log at {file}. `suncrest log --db {file}` makes one.")
    mode = "rwc" if create else "rw" if write else "ro"
    db = None
    try:
        db = sqlite3.connect(
            f"{file.resolve().as_uri()}?mode={mode}", _BUSY_S, isolation_level=None, uri=True
        )
        if create and _is_empty(db):
            _create(db)
        if db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise sqlite3.DatabaseError("it is not a Suncrest log")
        if (version := db.execute("PRAGMA user_version").fetchone()[0]) > VERSION:
            raise sqlite3.DatabaseError(f"it is of version {version}, so upgrade suncrest")
        # With WAL this cannot corrupt the file, and spares an SD card a sync at every commit.
        db.execute("PRAGMA synchronous = NORMAL")
        db.execute("PRAGMA journal_size_limit = 8000000")
    except sqlite3.Error as error:
        if db:
            db.close()
        raise SuncrestError(f"cannot open {file}: {error}") from error
    return db


@contextmanager
def reading(path: LogPath) -> Iterator[sqlite3.Connection]:
    """Yield a read-only connection that sees the log as it was at one instant."""
    with closing(open_log(path)) as db:
        try:
            db.execute("BEGIN")
            yield db
        except sqlite3.DatabaseError as error:
            raise SuncrestError(f"cannot read {path}: {error}") from error


def _is_empty(db: sqlite3.Connection) -> bool:
    return not db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]


def _create(db: sqlite3.Connection) -> None:
    db.execute("PRAGMA journal_mode = WAL")
    tables = Path(__file__).with_name("schema.sql").read_text()
    marks = f"PRAGMA application_id = {_APPLICATION_ID}; PRAGMA user_version = {VERSION};"
    try:
        db.executescript(f"BEGIN IMMEDIATE; {tables} {marks} COMMIT;")
    except sqlite3.OperationalError:
        db.rollback()
        if _is_empty(db):  # else another logger has just made it
            raise
