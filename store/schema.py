"""The tables, as a list of migrations. docs/library.md describes them.

A released migration never changes: add another to the list.
"""

import json
import sqlite3
from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sqlite_utils import Database

APPLICATION_ID = 0x544D4252  # "TMBR"

_FIRST_TABLES = """
CREATE TABLE settings (name TEXT PRIMARY KEY, value) WITHOUT ROWID;
CREATE TABLE roots (
    id INTEGER PRIMARY KEY, path BLOB NOT NULL UNIQUE,
    offline INTEGER NOT NULL DEFAULT 0, excludes TEXT NOT NULL DEFAULT '[]'
);
CREATE TABLE drives (
    root INTEGER NOT NULL REFERENCES roots ON DELETE CASCADE, folder BLOB NOT NULL, PRIMARY KEY (root, folder)
) WITHOUT ROWID;
CREATE TABLE files (
    id INTEGER PRIMARY KEY, root INTEGER NOT NULL REFERENCES roots ON DELETE CASCADE,
    folder BLOB NOT NULL, name BLOB NOT NULL, stamp TEXT NOT NULL, missing INTEGER NOT NULL DEFAULT 0,
    digest BLOB, failure TEXT, warning TEXT, sheet TEXT, stem TEXT NOT NULL, is_score INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX score_files ON files (root, folder, stem) WHERE is_score;
CREATE UNIQUE INDEX files_by_place ON files (root, folder, name) WHERE NOT missing;
CREATE INDEX stamps_by_folder ON files (root, missing, folder, name, stamp);
CREATE TABLE sounds (
    id INTEGER PRIMARY KEY AUTOINCREMENT, digest BLOB NOT NULL, start REAL NOT NULL, stop REAL NOT NULL,
    duration REAL NOT NULL, drum_share REAL NOT NULL DEFAULT 0, warning TEXT, UNIQUE (digest, start, stop)
);
CREATE TABLE tracks (
    id INTEGER PRIMARY KEY AUTOINCREMENT, file INTEGER NOT NULL REFERENCES files ON DELETE CASCADE,
    cue_number INTEGER NOT NULL, sound INTEGER NOT NULL REFERENCES sounds, missing INTEGER NOT NULL DEFAULT 0,
    year INTEGER, song TEXT, sort_key TEXT NOT NULL, tags TEXT NOT NULL, UNIQUE (file, cue_number)
);
CREATE VIRTUAL TABLE words USING fts5 (title, artist, album, genre, other, tokenize = ascii, columnsize = 0);
CREATE TRIGGER forget_words AFTER DELETE ON tracks BEGIN DELETE FROM words WHERE rowid = old.id; END;
CREATE TABLE results (
    sound INTEGER NOT NULL REFERENCES sounds ON DELETE CASCADE,
    part TEXT NOT NULL, version TEXT NOT NULL, data BLOB NOT NULL, UNIQUE (sound, part)
);
CREATE TABLE corrections (
    sound INTEGER NOT NULL REFERENCES sounds ON DELETE CASCADE,
    name TEXT NOT NULL, present INTEGER NOT NULL, PRIMARY KEY (sound, name)
) WITHOUT ROWID;
CREATE TABLE summaries (sound INTEGER PRIMARY KEY REFERENCES sounds ON DELETE CASCADE, summary TEXT NOT NULL);
CREATE TABLE heard (
    sound INTEGER NOT NULL REFERENCES sounds ON DELETE CASCADE,
    name TEXT NOT NULL, score REAL NOT NULL, PRIMARY KEY (sound, name)
) WITHOUT ROWID;
CREATE TABLE vectors (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    sound INTEGER NOT NULL UNIQUE REFERENCES sounds ON DELETE CASCADE, vector BLOB NOT NULL
);
CREATE TABLE dictionaries (
    version TEXT PRIMARY KEY, role TEXT NOT NULL UNIQUE, origin TEXT NOT NULL, data BLOB NOT NULL
);
CREATE TABLE scores (
    digest BLOB NOT NULL, start REAL NOT NULL, stop REAL NOT NULL, name BLOB NOT NULL, data BLOB NOT NULL,
    UNIQUE (digest, start, stop)
);
CREATE TABLE lessons (name TEXT PRIMARY KEY, version TEXT NOT NULL, sound BLOB NOT NULL);
"""
_FIRST_INDEXES = [
    ("files", ["digest", "missing", "name"]),
    ("tracks", ["sound", "missing"]),
    ("tracks", ["missing", "sort_key"]),
    ("tracks", ["year"]),
    ("results", ["part", "version", "sound"]),
    ("heard", ["name", "score"]),
]


def _execute(db: "Database", script: str) -> None:
    for statement in script.split(";\n")[:-1]:  # executescript() would commit
        db.execute(statement)


def _create(db: "Database") -> None:
    _execute(db, _FIRST_TABLES)
    for table, columns in _FIRST_INDEXES:
        db.table(table).create_index(columns)


# The vectors of format 1: these names' scores with their weights, and then a sparse profile.
_FIRST_WEIGHTS = {
    **dict.fromkeys(["voice", "piano", "organ", "accordion", "synthesizer", "harp", "banjo"], 1),
    **dict.fromkeys(["acoustic guitar", "electric guitar"], 1),
    **dict.fromkeys(["electric bass", "double bass", "violin", "viola", "cello"], 0.5),
    **dict.fromkeys(["trumpet", "trombone", "french horn", "tuba"], 0.5),
    **dict.fromkeys(["flute", "oboe", "english horn", "clarinet", "bass clarinet", "bassoon", "saxophone"], 0.5),
    **dict.fromkeys(["marimba", "vibraphone", "guitar"], 0.5),
    **dict.fromkeys(["bass", "strings", "brass", "woodwinds", "mallets", "drums"], 1),
}
_FIRST_LAYOUT = json.dumps({"weights": _FIRST_WEIGHTS, "score_share": 0.9, "atoms": 192})
_FIRST_SPACE = f"""SELECT 1 AS id, 'format 1' AS version, '{_FIRST_LAYOUT}' AS layout
    WHERE EXISTS (SELECT 1 FROM main.vectors)"""
# The vectors keep their ids and their sequence, so the FAISS file stays valid.
_SPACE_TABLES = f"""
CREATE TABLE spaces (id INTEGER PRIMARY KEY AUTOINCREMENT, version TEXT NOT NULL UNIQUE, layout TEXT NOT NULL);
INSERT INTO spaces {_FIRST_SPACE};
ALTER TABLE vectors RENAME TO first_vectors;
CREATE TABLE vectors (
    id INTEGER PRIMARY KEY AUTOINCREMENT, sound INTEGER NOT NULL REFERENCES sounds ON DELETE CASCADE,
    space INTEGER NOT NULL REFERENCES spaces ON DELETE CASCADE, vector BLOB NOT NULL, UNIQUE (sound, space)
);
UPDATE sqlite_sequence SET name = 'vectors' WHERE name = 'first_vectors';
INSERT INTO vectors SELECT id, sound, 1, vector FROM first_vectors;
DROP TABLE first_vectors;
CREATE INDEX vectors_by_space ON vectors (space);
"""


def _add_spaces(db: "Database") -> None:
    _execute(db, _SPACE_TABLES)


# Every file is marked, so that the next index reads its tags and sheets again.
_COLLECTION_TABLES = """
CREATE TABLE unread (file INTEGER PRIMARY KEY REFERENCES files ON DELETE CASCADE);
INSERT INTO unread SELECT id FROM files WHERE NOT missing;
CREATE TABLE discs (
    track INTEGER PRIMARY KEY REFERENCES tracks ON DELETE CASCADE ON UPDATE CASCADE,
    album TEXT NOT NULL, gathered INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX discs_by_album ON discs (album);
CREATE INDEX discs_to_gather ON discs (album) WHERE NOT gathered;
CREATE TABLE aliases (
    root INTEGER NOT NULL REFERENCES roots ON DELETE CASCADE,
    route BLOB NOT NULL, path BLOB NOT NULL, listed_as BLOB NOT NULL
);
CREATE INDEX aliases_by_path ON aliases (path);
CREATE TABLE timelines (
    sound INTEGER NOT NULL REFERENCES sounds ON DELETE CASCADE, name TEXT NOT NULL, share REAL NOT NULL,
    longest REAL NOT NULL, longest_alone REAL NOT NULL, longest_rest REAL NOT NULL, ranges TEXT NOT NULL,
    PRIMARY KEY (sound, name)
) WITHOUT ROWID;
CREATE TABLE server_songs (
    server TEXT NOT NULL, song TEXT NOT NULL, file INTEGER NOT NULL REFERENCES files ON DELETE CASCADE,
    PRIMARY KEY (server, song)
) WITHOUT ROWID;
CREATE INDEX server_songs_by_file ON server_songs (file);
INSERT INTO settings SELECT 'timelines_unfilled', 1 WHERE EXISTS (SELECT 1 FROM sounds);
"""


def _add_collection_tables(db: "Database") -> None:
    _execute(db, _COLLECTION_TABLES)


_CORRECTIONS_BY_AUDIO = "SELECT digest, start, stop, name, present FROM {} CROSS JOIN main.sounds ON id = sound"
# What is restored from a backup can then wait for its audio.
_CORRECTION_TABLES = f"""
ALTER TABLE corrections RENAME TO first_corrections;
CREATE TABLE corrections (
    digest BLOB NOT NULL, start REAL NOT NULL, stop REAL NOT NULL, name TEXT NOT NULL, present INTEGER NOT NULL,
    PRIMARY KEY (digest, start, stop, name)
) WITHOUT ROWID;
INSERT INTO corrections {_CORRECTIONS_BY_AUDIO.format("first_corrections")};
DROP TABLE first_corrections;
CREATE TABLE awaited (root INTEGER NOT NULL REFERENCES roots ON DELETE CASCADE, digest BLOB NOT NULL);
INSERT INTO settings SELECT 'corrections_unapplied', 1 WHERE EXISTS (SELECT 1 FROM corrections);
"""


def _tie_corrections_to_audio(db: "Database") -> None:
    _execute(db, _CORRECTION_TABLES)


# A value has no declared type, since it is a number or a label. It is the track's, since tags are.
_DESCRIPTOR_TABLES = """
CREATE TABLE descriptors (
    track INTEGER NOT NULL REFERENCES tracks ON DELETE CASCADE ON UPDATE CASCADE,
    name TEXT NOT NULL, value, source TEXT NOT NULL, PRIMARY KEY (track, name)
) WITHOUT ROWID;
CREATE INDEX descriptors_by_value ON descriptors (name, value);
CREATE TABLE descriptor_corrections (
    digest BLOB NOT NULL, start REAL NOT NULL, stop REAL NOT NULL, name TEXT NOT NULL, value,
    PRIMARY KEY (digest, start, stop, name)
) WITHOUT ROWID;
"""


def _add_descriptors(db: "Database") -> None:
    _execute(db, _DESCRIPTOR_TABLES)


def _add_line_ups(db: "Database") -> None:
    db.execute("ALTER TABLE scores ADD COLUMN line_up BLOB")


MIGRATIONS: list[Callable[["Database"], None]] = [
    _create,
    _add_spaces,
    _add_collection_tables,
    _tie_corrections_to_audio,
    _add_descriptors,
    _add_line_ups,
]
"""Entry n takes a library from format n to format n + 1."""

VIEWS = {
    1: {"spaces": _FIRST_SPACE, "vectors": "SELECT id, sound, 1 AS space, vector FROM main.vectors"},
    2: {
        "unread": "SELECT id AS file FROM main.files",
        "aliases": "SELECT 0 AS root, x'' AS route, x'' AS path, x'' AS listed_as WHERE 0",
        "server_songs": "SELECT '' AS server, '' AS song, 0 AS file WHERE 0",
    },
    3: {
        "corrections": _CORRECTIONS_BY_AUDIO.format("main.corrections"),
        "awaited": "SELECT 0 AS root, x'' AS digest WHERE 0",
    },
    4: {
        "descriptors": "SELECT 0 AS track, '' AS name, NULL AS value, '' AS source WHERE 0",
        "descriptor_corrections": "SELECT x'' AS digest, 0 AS start, 0 AS stop, '' AS name, NULL AS value WHERE 0",
    },
    5: {"scores": "SELECT *, NULL AS line_up FROM main.scores"},
}
"""For each earlier format, the views that make it read like the next where it cannot be migrated."""


def format_version(connection: sqlite3.Connection) -> int:
    return int(connection.execute("PRAGMA user_version").fetchone()[0])


def migrate(connection: sqlite3.Connection) -> None:
    """Apply the migrations that are due, inside the caller's transaction."""
    # This write comes first, so that a read-only library fails before the slow import.
    connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    from sqlite_utils import Database

    db = Database(connection, execute_plugins=False)
    for migration in MIGRATIONS[format_version(connection) :]:
        migration(db)
    connection.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")


def read_as_latest(connection: sqlite3.Connection) -> None:
    """Have this connection read an earlier format as if it were migrated, and refuse to write."""
    for version in range(format_version(connection), len(MIGRATIONS)):
        for name, select in VIEWS[version].items():
            connection.execute(f"CREATE TEMP VIEW {name} AS {select}")
    connection.execute("PRAGMA query_only = ON")
