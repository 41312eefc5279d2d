"""What the tests of logging share."""

import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager

from suncrest import log
from suncrest.fieldlog import clock
from suncrest.fieldlog.database import open_log
from suncrest.fieldlog.entries import Ended, Happening, Readings, Session, Snapshot
from suncrest.fieldlog.writer import Writer
from suncrest.link.receiver import Trace
from umppt.link.messages import DESCRIPTION

IDENTITY = DESCRIPTION | {"serial": "ab12", "name": "shed", "firmware": "0.1.0"}
TWO_PEAKS = Trace(1, 1, True, (0, 10, 20, 22, 25, 32, 36), (5, 5, 5, 2, 2, 2, 0))


def query(path, sql):
    try:
        with closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True)) as db:
            return db.execute(sql).fetchall()
    except sqlite3.OperationalError:
        return []


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return found


def grows(path, sql="SELECT count(*) FROM readings", by=30):
    def count():
        return sum(row[0] for row in query(path, sql))

    before = count()
    eventually(lambda: count() >= before + by)


@contextmanager
def logging(path, *ports, **options):
    stop, said = threading.Event(), []
    options |= {"stop": stop, "say": said.append}
    thread = threading.Thread(target=log, args=(path, ports), kwargs=options)
    thread.start()
    try:
        yield said
    finally:
        stop.set()
        thread.join()


@contextmanager
def spawned(*arguments, **options):
    command = [sys.executable, "-m", "suncrest", *map(str, arguments)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def written(path, start_ms, seconds, name="shed", keep_days=None):
    """Add `seconds` of 100 W at 10 Hz to a log, with a curve and a fault, from a UTC time."""
    session = Session(IDENTITY | {"name": name}, start_ms % 999, start_ms - clock.offset_ms(), 0)
    rows = [(100 * k, 20_000, 5000, 52_000, 39_321, 2, 0) for k in range(10 * seconds)]
    entries = [
        Snapshot(0, {"name": name, "telemetry_hz": 10}, "configs"),
        Snapshot(0, TWO_PEAKS, "traces"),
        Readings(rows[:7], 100),
        Readings(rows[7:], 100),
        Happening(500, "fault", "battery_low"),
        Ended("logger_stopped"),
    ]
    with closing(open_log(path, create=True)) as db:
        Writer(db, keep_days).write([(session, entry) for entry in entries], last=True)
