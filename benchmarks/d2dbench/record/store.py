"""runs.sqlite: every finished run, and the plan of the latest command."""

import io
import json
import sqlite3
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from math import nan
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from d2d_instances import Network
from d2d_instances.files.networks import network_from_dict, write_npz

from . import database
from .judging import Run
from .own_problems import built_in_names, stand_ins
from .pending import make_slots, pending_rows, write_slot

FILE_NAME = "runs.sqlite"
CHUNK_BYTES = 1 << 26  # SQLite takes no value above 1 GB
PAUSE_FACTOR = 50  # after a transaction, runs go to the pending slots for this many times its length

Row = dict[str, Any]


@contextmanager
def open_store(folder: Path | None, *, create: bool = False) -> Iterator["Store"]:
    """The store in a folder, or in memory. With `create`, this command is the only one that may write to it."""
    path = folder / FILE_NAME if folder else None
    try:
        with database.for_reading(path) if path and not create else database.for_writing(path) as connection:
            store = Store(connection)
            store.take_in_pending()
            with stand_ins(store.rows("SELECT * FROM problems"), hide_built_in=not create):
                yield store
    except sqlite3.Error as error:
        raise database.explained(path, error) from None


class Store:
    """The tables of `schema`, on an open connection."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection
        self._db.row_factory = sqlite3.Row
        self._waiting: list[Row] = []  # what the pending slots hold
        self._next_transaction = 0.0

    def rows(self, query: str, *parameters: Any) -> list[Row]:
        """The result of an SQL query."""
        return [dict(row) for row in self._db.execute(query, parameters)]

    def each_row(self, query: str, *parameters: Any) -> Iterator[Row]:
        """The same, one row at a time."""
        return map(dict, self._db.execute(query, parameters))

    def settings(self) -> dict[str, Any]:
        """Those of the latest command that its reports need, such as `metrics`."""
        return json.loads(next((row["settings"] for row in self.rows("SELECT settings FROM command")), None) or "{}")

    def metric_value(self, name: str, key: str) -> tuple[float, str] | None:
        """What `add_metric_value` was given."""
        found = self.rows("SELECT value, reason FROM metric_values WHERE name = ? AND key = ?", name, key)
        return next(((nan if row["value"] is None else row["value"], row["reason"]) for row in found), None)

    def add_metric_value(self, name: str, key: str, value: float, reason: str) -> None:
        """Kept, from the next `commit` until the next command, so that a report need not run the user's code."""
        self._db.execute("INSERT OR REPLACE INTO metric_values VALUES (?, ?, ?, ?)", (name, key, value, reason))

    def commit(self) -> None:
        self._db.commit()

    def add_networks(self, networks: Iterable[tuple[Network, set[str]]]) -> None:
        """Keep each network with the given fields, unless the store has them already."""
        with self._db:
            for network, fields in networks:
                self._add_network(network, fields)

    def _add_network(self, network: Network, fields: set[str]) -> None:
        key = network.content_id
        held = self.rows("SELECT fields FROM networks WHERE id = ?", key)
        had = set(held[0]["fields"].split()) if held else set()
        if fields <= had:
            return
        buffer = io.BytesIO()
        deferred = network.deferred()  # built in a copy, so that the memory is freed again
        write_npz(network.replace(**dict.fromkeys(deferred.keys() - fields - had)) if deferred else network, buffer)
        data = buffer.getbuffer()
        parts = ((key, at // CHUNK_BYTES, data[at : at + CHUNK_BYTES]) for at in range(0, len(data), CHUNK_BYTES))
        names = " ".join(sorted(fields | had))
        perfect_id = network.perfect().content_id if network.has_estimates else None
        row = (key, network.num_pairs, network.num_cellular, network.rate, names, network.num_channels, perfect_id)
        self._db.execute("DELETE FROM network_data WHERE id = ?", [key])
        self._db.executemany("INSERT INTO network_data VALUES (?, ?, ?)", parts)
        self._db.execute("INSERT OR REPLACE INTO networks VALUES (?, ?, ?, ?, ?, ?, ?)", row)

    def planned_runs(self) -> int:
        """How many the latest command has, finished or not."""
        return self.rows("SELECT count(*) AS runs FROM plan")[0]["runs"]

    def network(self, network_id: str) -> Network:
        """A stored network, by its content id; or the true gains alone of one with estimates, by theirs."""
        if not self.rows("SELECT id FROM networks WHERE id = ?", network_id):
            return self.network(
                self.rows("SELECT id FROM networks WHERE perfect_id = ?", network_id)[0]["id"]
            ).perfect()
        parts = self._db.execute("SELECT npz FROM network_data WHERE id = ? ORDER BY part", [network_id])
        with np.load(io.BytesIO(b"".join(part[0] for part in parts)), allow_pickle=False) as archive:
            data = {key: array.item() if array.ndim == 0 else array for key, array in archive.items()}
        positions = {key.partition(".")[2]: data.pop(key) for key in list(data) if key.startswith("positions.")}
        return network_from_dict(data | {"positions": positions})

    def retire(self, code_id: str, is_current: Callable[[str], bool]) -> None:
        """Set aside a solver's runs whose `loaded_code` has changed since. Their allocations still count as known."""
        records = self.rows("SELECT DISTINCT loaded_code FROM runs WHERE code_id = ? AND loaded_code != ''", code_id)
        with self._db:
            self._db.executemany(
                "UPDATE runs SET key = key || '/' || hex(randomblob(8)), code_id = code_id || '/edited'"
                " WHERE code_id = ? AND loaded_code = ?",
                [(code_id, row["loaded_code"]) for row in records if not is_current(row["loaded_code"])],
            )

    def start(
        self,
        command: tuple[str, str, int, bool, str],
        plan: Iterable[tuple[Any, ...]],
        library: Iterable[tuple[Any, ...]],
        problems: Iterable[tuple[Any, ...]],
        again: Iterable[str],
    ) -> set[str]:
        """Replace the plan. Returns the keys of the runs that are already done; one that ended in an error is not.

        The runs whose keys are in `again` are forgotten. Of each of the user's own `problems`, only the runs of this
        version count from now on.
        """
        with self._db:
            self._db.execute("DELETE FROM command")
            self._db.execute("DELETE FROM plan")
            self._db.execute("DELETE FROM metric_values")
            self._db.executemany("DELETE FROM problems WHERE name = ?", ((name,) for name in built_in_names()))
            self._db.execute("UPDATE library SET bound = NULL")  # its allocations still refute earlier runs' bounds
            self._db.execute("INSERT INTO command VALUES (?, ?, ?, ?, ?)", command)
            self._db.executemany("INSERT INTO plan VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)", plan)
            self._db.executemany("INSERT OR REPLACE INTO problems VALUES (?, ?, ?, ?, ?, ?, ?, ?)", problems)
            self._db.executemany("INSERT INTO library VALUES (?, ?, ?, ?, ?)", library)
            self._db.execute(
                "DELETE FROM library WHERE rowid NOT IN (SELECT max(rowid) FROM library GROUP BY network_id, problem)"
            )
            self._db.execute("DELETE FROM runs WHERE status = 'error'")
            self._db.executemany("DELETE FROM runs WHERE key = ?", ((key,) for key in again))
        return {row[0] for row in self._db.execute("SELECT key FROM runs")}

    @contextmanager
    def recording(self) -> Iterator[None]:
        """The stage in which `add_run` may be called. After it, every run is in the table `runs`."""
        with self._db:
            make_slots(self._db)
        self._wait_for_disk(False)
        try:
            yield
        except BaseException:
            with suppress(sqlite3.Error):  # the slots keep them for the next command
                self._wait_for_disk(True)
                self.take_in_pending()
            raise
        self._wait_for_disk(True)
        self.take_in_pending()

    def add_run(self, asked: Row, run: Run) -> None:
        """Once this returns, the store's own file holds the run."""
        row = asked | vars(run)
        row["allocation"] = run.allocation and json.dumps(run.allocation.to_dict())
        row["environment"] = json.dumps(run.environment)
        row["finished"] = datetime.now(UTC).isoformat(timespec="seconds")
        self._waiting.append(row)
        if monotonic() >= self._next_transaction or not write_slot(self._db, len(self._waiting) - 1, row):
            self.settle()

    def settle(self) -> None:
        """Move the waiting runs into the table `runs`."""
        if self._waiting:
            began = monotonic()
            self._wait_for_disk(True)
            with self._db:
                self._insert(self._waiting)
            self._waiting.clear()
            self._wait_for_disk(False)
            self._next_transaction = monotonic() + PAUSE_FACTOR * (monotonic() - began)

    def take_in_pending(self) -> None:
        """Move what the pending slots hold into the table `runs`, and remove the slots."""
        if self.rows("SELECT slot FROM pending LIMIT 1"):
            with self._db:
                self._insert(pending_rows(self._db))
                self._db.execute("DELETE FROM pending")
        self._waiting.clear()

    def _insert(self, rows: list[Row]) -> None:
        known = {column["name"] for column in self.rows("PRAGMA table_info(runs)")}
        for row in rows:
            names = [name for name in row if name in known]
            self._db.execute(f"INSERT OR IGNORE INTO runs ({', '.join(names)}) VALUES (:{', :'.join(names)})", row)

    def _wait_for_disk(self, waits: bool) -> None:
        self._db.execute(f"PRAGMA journal_mode = {'DELETE' if waits else 'MEMORY'}")
        self._db.execute(f"PRAGMA synchronous = {'FULL' if waits else 'OFF'}")
