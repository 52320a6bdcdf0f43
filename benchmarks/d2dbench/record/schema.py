"""The tables of runs.sqlite, and the steps that bring an older store up to date.

To change them: raise `VERSION`, edit `_TABLES`, add the step from the last version to `MIGRATIONS`, and add a store of
the new version to tests/released.
"""

import json
import sqlite3
from collections.abc import Callable
from functools import partial

VERSION = 3
APPLICATION_ID = 0x64326462  # "d2db"

#: A network with estimates has a `perfect_id`, the content id of its true gains alone. The runs that found its optimum
#: with perfect knowledge are under that id, and in no plan. `metric_values` holds only those of the user's own metrics.
_TABLES = """
CREATE TABLE networks (
    id TEXT PRIMARY KEY, pairs INTEGER, cellular INTEGER, rate TEXT, fields TEXT, channels INTEGER, perfect_id TEXT
);
CREATE TABLE network_data (id TEXT, part INTEGER, npz BLOB, PRIMARY KEY (id, part));
CREATE TABLE runs (
    key TEXT PRIMARY KEY, network_id TEXT, problem TEXT, solver TEXT, code_id TEXT, options TEXT, seed INTEGER,
    time_limit REAL, memory_limit REAL, threads INTEGER, information TEXT, status TEXT, value REAL, bound REAL,
    seconds REAL, late INTEGER, peak_memory_mb REAL, message TEXT, output TEXT, allocation TEXT, environment TEXT,
    guarantee_broken INTEGER, finished TEXT, applies INTEGER, caveat TEXT, method TEXT, too_late INTEGER,
    admitted INTEGER, built_in TEXT, loaded_code TEXT, problem_code TEXT, in_outage INTEGER
);
CREATE INDEX runs_by_case ON runs (network_id, problem);
CREATE TABLE plan (
    position INTEGER PRIMARY KEY, key TEXT, instance TEXT, solver TEXT, own INTEGER, drop_name TEXT, parameter TEXT,
    setting, redraws INTEGER
);
CREATE TABLE library (network_id TEXT, problem TEXT, value REAL, bound REAL, allocation TEXT);
CREATE TABLE command (text TEXT, code_id TEXT, jobs INTEGER, on_cluster INTEGER, settings TEXT);
CREATE TABLE problems (
    name TEXT PRIMARY KEY, code_id TEXT, summary TEXT, unit TEXT, maximise INTEGER, continuous INTEGER,
    optimality_tolerance REAL, network_version INTEGER
);
CREATE TABLE pending (slot INTEGER PRIMARY KEY, record BLOB);
CREATE TABLE metric_values (name TEXT, key TEXT, value REAL, reason TEXT, PRIMARY KEY (name, key));
"""

_FROM_2 = """
ALTER TABLE networks ADD COLUMN perfect_id TEXT;
ALTER TABLE runs ADD COLUMN in_outage INTEGER;
ALTER TABLE plan ADD COLUMN redraws INTEGER;
ALTER TABLE command ADD COLUMN settings TEXT;
CREATE TABLE metric_values (name TEXT, key TEXT, value REAL, reason TEXT, PRIMARY KEY (name, key));
"""

_FROM_1 = """
ALTER TABLE networks ADD COLUMN channels INTEGER;
ALTER TABLE runs ADD COLUMN applies INTEGER;
ALTER TABLE runs ADD COLUMN caveat TEXT;
ALTER TABLE runs ADD COLUMN method TEXT;
ALTER TABLE runs ADD COLUMN too_late INTEGER;
ALTER TABLE runs ADD COLUMN admitted INTEGER;
ALTER TABLE runs ADD COLUMN built_in TEXT;
ALTER TABLE runs ADD COLUMN loaded_code TEXT;
ALTER TABLE runs ADD COLUMN problem_code TEXT;
ALTER TABLE plan ADD COLUMN own INTEGER;
ALTER TABLE plan ADD COLUMN drop_name TEXT;
ALTER TABLE plan ADD COLUMN parameter TEXT;
ALTER TABLE plan ADD COLUMN setting;
CREATE TABLE problems (
    name TEXT PRIMARY KEY, code_id TEXT, summary TEXT, unit TEXT, maximise INTEGER, continuous INTEGER,
    optimality_tolerance REAL, network_version INTEGER
);
CREATE TABLE pending (slot INTEGER PRIMARY KEY, record BLOB);
UPDATE networks SET channels = cellular;
UPDATE runs SET
    applies = NOT (status = 'skipped' AND (message LIKE 'does not apply%' OR message LIKE 'problem % needs % lacks')),
    caveat = CASE WHEN message LIKE '%not settled%' THEN 'not settled' ELSE '' END,
    method = method_named(message),
    too_late = late AND seconds > 1.1 * time_limit + 0.1,
    admitted = CASE WHEN value IS NOT NULL THEN pairs_admitted(allocation) END,
    built_in = CASE WHEN code_id = (SELECT code_id FROM command)
        THEN substr(solver, 1, instr(solver || '[', '[') - 1) ELSE '' END,
    loaded_code = '',
    problem_code = '';
UPDATE plan SET own = coalesce((SELECT built_in = '' FROM runs WHERE runs.key = plan.key), 0);
"""


def _execute(connection: sqlite3.Connection, script: str) -> None:
    for statement in script.split(";"):  # executescript would commit first
        connection.execute(statement)


def _from_1(connection: sqlite3.Connection) -> None:
    """Version 1 kept in its messages what version 2 keeps in columns."""

    def method_named(message: str) -> str:
        notes = (note.partition(",")[0].split() for note in message.split("; "))
        return next((words[1] for words in notes if len(words) == 2 and words[0] == "by"), "")

    def pairs_admitted(allocation: str) -> int:
        return sum(channel is not None for channel in json.loads(allocation)["pair_channel"])

    connection.create_function("method_named", 1, method_named)
    connection.create_function("pairs_admitted", 1, pairs_admitted)
    _execute(connection, _FROM_1)


#: By the version that each step starts from. A step must not commit.
MIGRATIONS: dict[int, Callable[[sqlite3.Connection], None]] = {1: _from_1, 2: partial(_execute, script=_FROM_2)}


def bring_up_to_date(connection: sqlite3.Connection, version: int) -> None:
    """Create the tables (from version 0) or migrate them, in one transaction: a failure leaves the store as it was."""
    if version == VERSION:
        return
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        if version == 0:
            connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
            _execute(connection, _TABLES)
        else:
            for step in range(version, VERSION):
                MIGRATIONS[step](connection)
        connection.execute(f"PRAGMA user_version = {VERSION}")
