"""Deploying through real mpremote, and booting images, on the emulated Pico."""

import json
import re
import subprocess
import sys
import threading
from contextlib import closing, contextmanager
from types import SimpleNamespace

import pytest

from helpers import ROOT, Host, make_plant, make_rig, share, suncrest, uf2
from host.fieldlog.field import eventually
from suncrest import Device, LinkError, SuncrestError, deploy
from suncrest.board.image import ARCH
from suncrest.board.payload import board_files
from suncrest.board.presets import load_board
from suncrest.board.repl import session
from suncrest.link import ports
from suncrest_hil.model.plant import ProfileEnded
from suncrest_hil.targets import rp2040
from suncrest_hil.targets.base import rig_board
from suncrest_hil.targets.endpoints import Pty
from suncrest_hil.targets.pace import RealTime
from suncrest_hil.targets.pico import Pico

RIG = make_rig("pico")


@contextmanager
def plugged_in(files=None):
    """Yield an emulated Pico on a pty, paced to the clock, with the reference plant wired to it."""
    pico, stop, real_time = Pico(uf2(), files), threading.Event(), RealTime()
    plant, _ = make_plant(RIG, duration_s=3600, irradiance_w_m2=800)
    bench = rp2040.Bench(pico, rig_board(RIG, None, 1, 100), plant, started=True)

    def pace(time_s):
        if stop.is_set():
            raise ProfileEnded
        real_time(time_s)

    with closing(Pty()) as pty:
        thread = threading.Thread(target=bench.play, args=(pty, pace))
        thread.start()
        try:
            yield pico, pty.port
        finally:
            stop.set()
            thread.join()


def wait_for(port, state):
    with Device(port, timeout_s=15) as device:
        assert any(sample.state == state for sample in device.samples(60))
        return device.config()


def test_a_bare_pico_becomes_a_charger_with_one_command():
    with plugged_in() as (_, port):
        told = json.loads(suncrest("deploy", "--board", "pico", "--port", port, "--json").stdout)
        assert (told["board"], told["fault"]) == ("pico", None)
        wait_for(port, "tracking")


def test_a_running_board_is_deployed_to_through_an_interruption_and_keeps_its_calibration():
    files = board_files(load_board("pico"), ARCH) | {
        "config.json": b'{"name": "shed", "calibration": {"pv_mv": {"gain_ppm": 1234}}}',
        "umppt/trackers/pso.mpy": b"old",
        "umppt/trackers/gwo.mpy": b"old",
        "umppt/trackers/gone.py": b"old",
    }
    with plugged_in(files) as (pico, port):
        wait_for(port, "tracking")

        def interrupt(text):
            if text.startswith("Copying 2"):
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            deploy("pico", port, say=interrupt)
        with session(port, 30) as repl:
            repl.reset()
        threading.Event().wait(1)
        with session(port, 30) as repl:
            # Longer than the watchdog allows, and a reset would lose the name.
            repl.run("import time; kept = 1; time.sleep(2.2)")
            assert repl.value("kept") == 1
        assert not pico.level(17)
        steps = []
        assert deploy("pico", port, say=steps.append)["name"] == "shed"
        assert [step for step in steps if step.startswith("Copying")] == [
            "Copying 1 of 1: umppt/trackers/pso.mpy"
        ]
        assert wait_for(port, "tracking")["calibration"]["pv_mv"]["gain_ppm"] == 1234
        suncrest("deploy", "--stop", "--port", port)
        with session(port, 30) as repl:
            assert "gone.py" not in repl.value("os.listdir('umppt/trackers')")


def test_a_running_board_that_is_refused_goes_back_to_charging():
    with plugged_in(board_files(load_board("pico"), ARCH)) as (_, port):
        wait_for(port, "tracking")
        with pytest.raises(SuncrestError, match="esp32 is for esp32"):
            deploy("esp32", port)
        wait_for(port, "tracking")


def test_a_pico_whose_flash_and_heap_are_taken_is_refused_and_runs_its_own_program():
    files = {
        "boot.py": b"ballast = [bytearray(1000) for _ in range(90)]",
        "main.py": b"import machine; machine.Pin(25, machine.Pin.OUT).on()",
        "music.wav": bytes(1_100_000),
    }
    with plugged_in(files) as (pico, port):
        eventually(lambda: pico.level(25))
        told = suncrest("deploy", "--board", "pico", "--port", port, status=2).stderr
        assert re.search(r"Remove \d+ kB of other files", told)
        assert "Remove boot.py" in told
        eventually(lambda: pico.level(25))  # the prompt's soft reset had let go of the pin
        with session(port, 30) as repl:
            assert sorted(repl.value("os.listdir()")) == sorted(files)


def test_an_image_boots_and_tracks(tmp_path):
    suncrest("image", "--board", "pico", "--uf2", uf2(), "--out", tmp_path / "all.uf2")
    plant, trace = make_plant(RIG, duration_s=3.2, irradiance_w_m2=[1000, 750, 250])
    host = Host()
    rp2040.Bench(Pico(tmp_path / "all.uf2", None), rig_board(RIG, None, 1, 100), plant).play(
        host, host.pace
    )
    assert share(trace(), 2.9) > 0.99


def test_an_image_is_refused_from_what_is_not_micropython(tmp_path):
    for content in (b"", b"hello" * 500, uf2().read_bytes()[:5120]):
        (tmp_path / "x.uf2").write_bytes(content)
        done = suncrest("image", "--uf2", "x.uf2", status=2, cwd=tmp_path)
        assert "is not MicroPython's UF2" in done.stderr
    assert "no Pico" in suncrest("image", "--board", "esp32", "--uf2", uf2(), status=2).stderr


def test_mip_installs_a_package_that_runs(tmp_path):
    with plugged_in() as (_, port):
        steps = [sys.executable, "-m", "mpremote", "connect", port]
        steps += ["mip", "--target", "/lib", "install", ROOT / "firmware/package.json"]
        steps += [
            "+",
            "exec",
            "import umppt; c = umppt.Controller({}); print([c.step(20000, 0, 24000)"
            " for _ in range(9)][-1] > 0)",
        ]
        done = subprocess.run(steps, capture_output=True, text=True, timeout=400, check=False)
    assert done.returncode == 0, done.stdout[-800:] + done.stderr[-800:]
    assert done.stdout.split()[-1] == "True"


@pytest.mark.parametrize("arch", ["armv7emsp", "xtensawin", None])
def test_the_firmware_compiles_for_the_other_chips(arch):
    assert all(
        data[:2] == b"M\x06"
        for name, data in board_files({}, arch).items()
        if name.endswith(".mpy")
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_tracker_compiles_the_same_however_it_was_saved(tmp_path, encoding, newline):
    source = "# At 25 °C\n" + (ROOT / "examples/golden_section.py").read_text("utf-8")
    own = tmp_path / "own.py"
    own.write_text(source, "utf-8")
    expected = board_files({}, ARCH, own)
    own.write_text(source, encoding, newline=newline)
    assert board_files({}, ARCH, own) == expected


def test_a_tracker_that_is_missing_is_named(tmp_path):
    with pytest.raises(SuncrestError, match=r"cannot read .*gone\.py"):
        board_files({}, ARCH, tmp_path / "gone.py")


def test_the_port_is_found_only_when_there_is_no_doubt(monkeypatch):
    plugged = [
        SimpleNamespace(device=f"COM{k}", vid=vid, serial_number="")
        for k, vid in enumerate((None, 0x2E8A, 0x303A))
    ]
    for count, message in ((1, "no board was found"), (3, "COM1, COM2")):
        monkeypatch.setattr(ports.list_ports, "comports", lambda count=count: plugged[:count])
        with pytest.raises(LinkError, match=message):
            ports.only_port()
    monkeypatch.setattr(ports.list_ports, "comports", lambda: plugged[:2])
    assert ports.only_port() == "COM1"
