"""The runs of an unfinished sweep, each safe on disk as soon as it is known."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from commonwatt.config.errors import InputError
from commonwatt.runs.analysis.sweeps.outcome import RunResult

_APPLICATION_ID = int.from_bytes(b"CWsw")
_TABLES = f"""
    BEGIN EXCLUSIVE;
    PRAGMA application_id = {_APPLICATION_ID};
    CREATE TABLE IF NOT EXISTS sweep (identity TEXT);
    CREATE TABLE IF NOT EXISTS runs (
        run INTEGER PRIMARY KEY, status, error, totals, warnings, members
    );
    CREATE TABLE IF NOT EXISTS reported (run, name, stream, PRIMARY KEY (run, name));
    COMMIT;
"""


class Journal:
    """An SQLite database of the runs that a sweep has made so far."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    @property
    def identity(self) -> dict[str, Any] | None:
        """What identifies the sweep of these runs, or None until one has succeeded."""
        if not self.count("done"):
            return None
        stored = self._database.execute("SELECT identity FROM sweep").fetchone()
        return json.loads(stored[0])

    def start(self, identity: dict[str, Any]) -> None:
        with self._database as database:
            database.execute("DELETE FROM runs")
            database.execute("DELETE FROM reported")
            database.execute("DELETE FROM sweep")
            database.execute("INSERT INTO sweep VALUES (?)", [json.dumps(identity)])

    def add(self, outcome: RunResult) -> None:
        totals, warnings = json.dumps(outcome.totals), json.dumps(outcome.warnings)
        with self._database as database:
            database.execute(
                "INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?, ?)",
                (*outcome[:3], totals, warnings, outcome.members),
            )
            database.executemany(
                "INSERT OR REPLACE INTO reported VALUES (?, ?, ?)",
                [(outcome.run, *own) for own in outcome.reported.items()],
            )

    def reported(self, name: str) -> "ReportedTables":
        return ReportedTables(self._database, name)

    def settled(self) -> set[int]:
        rows = self._database.execute("SELECT run FROM runs WHERE status != 'lost'")
        return {run for (run,) in rows}

    def count(self, status: str) -> int:
        query = "SELECT count(*) FROM runs WHERE status = ?"
        return self._database.execute(query, [status]).fetchone()[0]

    def __iter__(self) -> Iterator[RunResult]:
        rows = self._database.execute("SELECT * FROM runs ORDER BY run")
        for run, status, error, totals, warnings, members in rows:
            notes = tuple(json.loads(warnings))
            yield RunResult(run, status, error, json.loads(totals), members, notes)


class ReportedTables:
    """The runs that have one table of a user's model, with it as their `members`."""

    def __init__(self, database: sqlite3.Connection, name: str) -> None:
        self._database, self._name = database, name

    def __iter__(self) -> Iterator[RunResult]:
        query = "SELECT run, stream FROM reported WHERE name = ? ORDER BY run"
        for run, stream in self._database.execute(query, [self._name]):
            yield RunResult(run, "done", members=stream)


def journal_path(folder: Path) -> Path:
    """Return a path beside `folder`, which itself holds only finished results."""
    target = folder.resolve()
    return target.with_name(f"{target.name}.unfinished")


@contextmanager
def open_journal(path: Path) -> Iterator[Journal]:
    """Open and lock the journal. On closing, remove it if no run succeeded."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists():  # It holds members' figures, so only its owner may read.
            path.touch(mode=0o600)
        with closing(sqlite3.connect(path, timeout=0)) as database:
            _claim(database, path)
            journal = Journal(database)
            try:
                yield journal
            finally:
                is_empty = not journal.count("done")
                database.close()
                if is_empty:
                    path.unlink(missing_ok=True)
    except (sqlite3.Error, OSError) as error:
        if getattr(error, "sqlite_errorname", "") == "SQLITE_BUSY":
            remedy = "Wait for it, or choose another folder with --out."
            raise InputError("is in use by another sweep", remedy, path) from None
        remedy = "Check the disk's room and permissions, or choose another --out."
        raise InputError(f"cannot be used ({error})", remedy, path) from None


def _claim(database: sqlite3.Connection, path: Path) -> None:
    database.execute("PRAGMA locking_mode = EXCLUSIVE")
    try:
        (owner,) = database.execute("PRAGMA application_id").fetchone()
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorname != "SQLITE_NOTADB":
            raise
        owner = None
    if owner != _APPLICATION_ID and path.stat().st_size:
        remedy = "Move it away, or choose another folder with --out."
        raise InputError("was not written by Commonwatt", remedy, path)
    database.executescript(_TABLES)
    # A commit then survives a kill without waiting for the disk.
    database.execute("PRAGMA journal_mode = WAL")
    database.execute("PRAGMA synchronous = NORMAL")
