"""Measure the logger: live at 1 kHz, decoding and storing flat out, and the charts of a year."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from suncrest.fieldlog import clock, queries, rollups
from suncrest.fieldlog.dashboard.server import chart_data
from suncrest.fieldlog.database import open_log
from suncrest.fieldlog.entries import Readings, Session
from suncrest.fieldlog.writer import Writer
from suncrest.link.framing import encode
from suncrest.link.receiver import RawSample, Receiver
from umppt.link import messages

_SUNCREST = (sys.executable, "-m", "suncrest")
_IDENTITY = {**messages.DESCRIPTION, "serial": "0", "name": "benchmark", "firmware": ""}
_YEAR_MS = 365 * queries.DAY_MS


def _megabytes(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6


def _live(db: Path, seconds: int) -> None:
    with subprocess.Popen(
        [*_SUNCREST, "emulate"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as board:
        assert board.stdout
        options = [
            "--port",
            board.stdout.readline().strip(),
            "--db",
            str(db),
            "--rate",
            "1000",
            "--json",
        ]
        logger = subprocess.Popen(
            [*_SUNCREST, "log", *options, "--seconds", str(seconds)], stdout=subprocess.PIPE
        )
        memory = []
        for _ in range(3):
            time.sleep(seconds / 3.1)
            memory.append(f"{_megabytes(logger.pid):.0f}")
        usage = os.wait4(logger.pid, 0)[2]
        board.kill()
    assert logger.stdout
    counts, cpu_pct = (
        json.loads(logger.stdout.read()),
        100 * (usage.ru_utime + usage.ru_stime) / seconds,
    )
    print(f"{seconds} s at 1 kHz: {counts}, {cpu_pct:.1f} % of a core, {', '.join(memory)} MB")
    print(f"{db.stat().st_size / counts['samples']:.0f} bytes a sample")


def _flat_out(db: Path) -> None:
    payload = bytes.fromhex("307500 881300 20cb00 0080 02 00")
    seconds = [
        b"".join(encode(messages.SAMPLE, ms & 0xFFFF, payload, 1, ms) for ms in range(k, k + 1000))
        for k in range(0, 200_000, 1000)
    ]
    receiver, session = Receiver(), Session(_IDENTITY, 1, clock.steady_ms(), 0)
    receiver.raw = True
    with closing(open_log(db, create=True)) as connection:
        writer, start_s = Writer(connection), time.process_time()
        for data in seconds:
            rows = [found.reading for found in receiver.feed(data) if isinstance(found, RawSample)]
            writer.write([(session, Readings(rows, 1))])
        print(
            f"Decoding and storing: {200_000 / (time.process_time() - start_s):.0f}"
            " samples a second"
        )


def _year(db: Path) -> None:
    with closing(open_log(db, write=True)) as connection:
        last_ms = connection.execute("SELECT origin_ms FROM sessions").fetchone()[0]
        connection.execute("BEGIN")
        minutes = ((ms, ms % 7919) for ms in range(last_ms - _YEAR_MS, last_ms - 60_000, 60_000))
        connection.executemany(
            "INSERT INTO minutes VALUES (1,?,0,6000,60,?,200,30,5,52,0.4)", minutes
        )
        for day in rollups.days_between(last_ms - _YEAR_MS, last_ms):
            rollups.sum_day(connection, 1, day)
        connection.execute("COMMIT")
        for seconds in (120, 3600, 86_400, 604_800, 2_678_400, 31_622_400):
            start_s = time.process_time()
            json.dumps(chart_data(connection, queries.boards(connection)[0], seconds))
            print(
                f"The charts of {seconds} s, from a year's log:"
                f" {time.process_time() - start_s:.3f} s"
            )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        _flat_out(Path(folder, "year.db"))
        _year(Path(folder, "year.db"))
        _live(Path(folder, "live.db"), int(sys.argv[1]) if sys.argv[1:] else 600)
