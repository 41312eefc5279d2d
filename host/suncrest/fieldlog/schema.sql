-- Version 1. docs/log-format.md explains each table. time_ms is UTC, in ms since 1970.
CREATE TABLE boards (
    id INTEGER PRIMARY KEY, serial TEXT NOT NULL UNIQUE, name TEXT NOT NULL, firmware TEXT,
    status TEXT, next_summary INTEGER NOT NULL DEFAULT 0, next_fault INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE sessions (
    id INTEGER PRIMARY KEY, board INTEGER NOT NULL, boot_id INTEGER NOT NULL,
    origin_ms INTEGER NOT NULL, first_ms INTEGER NOT NULL, last_ms INTEGER NOT NULL, ended TEXT,
    host_boot TEXT NOT NULL, host_offset_ms INTEGER NOT NULL
);
CREATE INDEX sessions_of_board ON sessions (board, boot_id);
CREATE TABLE readings (
    session INTEGER NOT NULL, board_ms INTEGER NOT NULL, pv_mv INTEGER NOT NULL,
    pv_ma INTEGER NOT NULL, out_mv INTEGER NOT NULL, duty_u16 INTEGER NOT NULL,
    state INTEGER NOT NULL, fault INTEGER NOT NULL, PRIMARY KEY (session, board_ms)
) WITHOUT ROWID;
CREATE TABLE names (kind TEXT, code INTEGER, name TEXT NOT NULL, PRIMARY KEY (kind, code)) WITHOUT ROWID;
CREATE VIEW samples AS
    SELECT board, origin_ms + board_ms AS time_ms, pv_mv, pv_ma, out_mv, duty_u16,
        (SELECT name FROM names WHERE kind = 'state' AND code = state) AS state,
        (SELECT name FROM names WHERE kind = 'fault' AND code = fault AND code) AS fault,
        session, board_ms
    FROM sessions JOIN readings ON session = id;
CREATE TABLE minutes (
    board INTEGER NOT NULL, time_ms INTEGER NOT NULL, session INTEGER NOT NULL,
    samples INTEGER NOT NULL, seconds REAL NOT NULL, energy_j REAL NOT NULL, peak_w REAL NOT NULL,
    pv_v REAL NOT NULL, pv_a REAL NOT NULL, out_v REAL NOT NULL, duty REAL NOT NULL,
    PRIMARY KEY (board, time_ms, session)
) WITHOUT ROWID;
CREATE TABLE days (
    board INTEGER NOT NULL, day TEXT NOT NULL, time_ms INTEGER NOT NULL, energy_wh REAL NOT NULL,
    peak_w REAL NOT NULL, gain_wh REAL NOT NULL, logged_s REAL NOT NULL, PRIMARY KEY (board, day)
) WITHOUT ROWID;
CREATE TABLE events (board INTEGER NOT NULL, time_ms INTEGER NOT NULL, session INTEGER NOT NULL, name TEXT NOT NULL, detail TEXT);
CREATE INDEX events_in_time ON events (board, name, time_ms);
CREATE TABLE configs (board INTEGER NOT NULL, time_ms INTEGER NOT NULL, session INTEGER NOT NULL, settings TEXT NOT NULL);
CREATE TABLE traces (
    board INTEGER NOT NULL, time_ms INTEGER NOT NULL, session INTEGER NOT NULL, whole INTEGER NOT NULL,
    best_w REAL NOT NULL, nearest_w REAL NOT NULL, pv_v TEXT NOT NULL, pv_a TEXT NOT NULL
);
CREATE INDEX traces_in_time ON traces (board, time_ms, best_w, nearest_w);
CREATE TABLE gaps (
    board INTEGER NOT NULL, time_ms INTEGER NOT NULL, session INTEGER NOT NULL,
    end_ms INTEGER NOT NULL, end_session INTEGER NOT NULL, cause TEXT NOT NULL, frames INTEGER
);
CREATE INDEX gaps_in_time ON gaps (board, time_ms);
CREATE TABLE summaries (
    board INTEGER NOT NULL, time_ms INTEGER NOT NULL, session INTEGER NOT NULL, exact INTEGER NOT NULL,
    boot_id INTEGER NOT NULL, board_s INTEGER NOT NULL, energy_j INTEGER NOT NULL, peak_w REAL NOT NULL,
    out_min_v REAL NOT NULL, out_max_v REAL NOT NULL, UNIQUE (board, boot_id, board_s)
);
CREATE INDEX summaries_in_time ON summaries (board, time_ms);
CREATE TABLE board_faults (
    board INTEGER NOT NULL, time_ms INTEGER NOT NULL, session INTEGER NOT NULL, exact INTEGER NOT NULL,
    boot_id INTEGER NOT NULL, board_s INTEGER NOT NULL, fault TEXT NOT NULL, pv_v REAL NOT NULL,
    pv_a REAL NOT NULL, out_v REAL NOT NULL, UNIQUE (board, boot_id, board_s, fault)
);
CREATE TABLE requests (id INTEGER PRIMARY KEY, board INTEGER NOT NULL, time_ms INTEGER NOT NULL, command TEXT NOT NULL, argument TEXT, answer TEXT);
