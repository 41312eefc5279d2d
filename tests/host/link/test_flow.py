"""The board's port and the host's connection, across consoles as unkind as the real ones.

All time here is simulated.
"""

from contextlib import closing
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from suncrest import Device, LinkError
from suncrest.link import connection, ports
from suncrest.link.framing import Decoder, encode
from suncrest_hil.targets.console import Console
from suncrest_hil.targets.cpython import Loader
from suncrest_hil.targets.endpoints import Pty
from umppt.link import messages

PASS_US = 4000
WRAP = 1 << 30
UART_BYTES_A_S = 11520


class SpinningError(Exception):
    pass


class PollOnlyPort:
    """The port of release 0.1, which believes the poll."""

    def __init__(self, modules):
        self.console = modules["sys"].stdout.buffer
        self.writable, self.readable = modules["select"].POLLOUT, modules["select"].POLLIN

    def read(self):
        byte = bytearray(1)
        return byte[0] if self.readable() and self.console.readinto(byte) else -1

    def write(self, buffer, start, size):
        return self.console.write(buffer, start, min(size, 32)) if self.writable() else 0


class Link:
    """A chip that streams numbered frames through its port, a cable, and a host's serial port."""

    timeout = 0.02

    def __init__(self, port, poll_only=False, unplugged_at_boot=False):
        self.now_us, self.machine = WRAP - 100_000, SimpleNamespace()
        self.reading, self.streaming, self.busy_us = True, True, PASS_US
        self.at_host, self.to_board, self.at_board, self.queue = (bytearray() for _ in range(4))
        self.numbered, self.decoder = 0, Decoder()
        self.console = Console(port)
        self.console.attach(self)
        self.plugged = not unplugged_at_boot
        self.console.serve(self)
        loader = Loader({"machine": self.machine, "time": self, **self.console.modules})
        self.port = (
            PollOnlyPort(self.console.modules) if poll_only else loader.driver("port").Port()
        )

    def ticks_us(self):
        return self.now_us % WRAP

    def ticks_diff(self, end, start):
        return (end - start + WRAP // 2) % WRAP - WRAP // 2

    def sleep_us(self, us):
        self.now_us += us
        self.console.serve(self)
        if self.console.blocked_us > 3e6:
            raise SpinningError

    def exchange(self, sent):
        if not (self.plugged and self.reading):
            return 0, b""
        self.at_host += sent
        received, self.to_board = self.to_board, bytearray()
        return len(sent), received

    def run(self, seconds):
        """Make the foreground's passes, with always more to send than can go."""
        end_us = self.now_us + seconds * 1e6
        while self.now_us < end_us:
            self.at_board += bytes(iter(self.port.read, -1))
            while self.streaming and len(self.queue) < 600:
                self.queue += encode(messages.SAMPLE, self.numbered, bytes(13))
                self.numbered += 1
            for _ in range(4):
                del self.queue[: self.port.write(self.queue, 0, len(self.queue))]
            self.sleep_us(self.busy_us)

    def heard(self, seconds):
        """Return the numbers of the frames that reach a host that says nothing."""
        self.run(seconds)
        data, self.at_host = bytes(self.at_host), bytearray()
        return [frame.sequence for frame in self.decoder.feed(data)]

    def read(self, size):
        self.run(self.timeout)
        data, self.at_host = bytes(self.at_host), bytearray()
        return data

    def write(self, data):
        self.to_board += data

    def close(self):
        pass


@pytest.fixture
def connect(monkeypatch):
    def connect(link):
        monkeypatch.setattr(connection, "open_port", lambda *arguments: link)
        clock = SimpleNamespace(monotonic=lambda: link.now_us / 1e6)
        monkeypatch.setattr(connection, "time", clock)
        return connection.Connection("simulated", 3)

    return connect


def counts_on(numbers):
    return numbers == list(range(numbers[0], numbers[0] + len(numbers)))


@pytest.mark.parametrize("absence", ["plugged", "reading"])
def test_an_rp2_waits_for_no_absent_host_and_resumes_unasked(absence):
    link = Link("rp2")
    before = link.heard(1)
    setattr(link, absence, False)
    assert link.heard(2) == []
    setattr(link, absence, True)
    after = link.heard(1)
    assert link.console.blocked_us == 0
    assert min(len(before), len(after)) >= 1000
    assert counts_on(before + after)


def test_an_rp2_survives_a_cable_pulled_while_it_boots():
    link = Link("rp2", unplugged_at_boot=True)
    link.run(1)
    link.plugged = True
    assert counts_on(link.heard(0.1))
    assert link.console.blocked_us == 0


def test_a_port_that_believes_the_poll_spins_on_a_pulled_cable():
    link = Link("rp2", poll_only=True)
    link.plugged = False
    with pytest.raises(SpinningError):
        link.run(1)


@settings(max_examples=40)
@given(
    st.lists(st.binary(max_size=90), min_size=1, max_size=20),
    st.lists(st.tuples(st.integers(0, 400), st.booleans()), max_size=40),
    st.sampled_from(["rp2", "esp32"]),
)
def test_frames_cut_anywhere_arrive_whole_without_a_wait(payloads, writes, port):
    link = Link(port)
    link.streaming = False
    link.queue = bytearray(b"".join(encode(messages.EVENT, 0, payload) for payload in payloads))
    for size, plugged in writes:
        link.plugged = plugged or port == "esp32"
        del link.queue[: link.port.write(link.queue, 0, min(size, len(link.queue)))]
        link.sleep_us(100)
    link.plugged = True
    link.run(0.25)
    assert [frame.payload for frame in Decoder().feed(bytes(link.at_host))] == payloads
    assert link.console.blocked_us == 0


@pytest.mark.parametrize("port", ["esp32", "esp32-s3"])
def test_an_esp32_fills_its_uart_for_a_host_that_sends_no_receipts(port):
    link = Link(port)
    numbers = link.heard(2)
    assert counts_on(numbers)
    assert 0.97 < 32 * len(numbers) / 2 / UART_BYTES_A_S < 1.01
    assert link.console.blocked_us == 0
    careless = Link(port, poll_only=True)
    careless.run(2)
    assert careless.console.blocked_us > 1e6


def test_an_esp32_writes_at_once_after_a_silence_of_any_length():
    link = Link("esp32")
    link.run(0.1)
    link.now_us += 3 * WRAP // 4
    assert link.port.write(bytearray(200), 0, 200) == 96


def test_a_uart_needs_no_receipts():
    link = Link("esp32")
    link.port.use_receipts(True)
    assert len(link.heard(1)) > 340


@pytest.mark.parametrize("absence", ["plugged", "reading"])
@pytest.mark.parametrize("phase_s", [0, 0.004, 0.012])
def test_with_receipts_an_s3_never_waits_for_a_host_that_has_gone(connect, absence, phase_s):
    link = Link("esp32-s3")
    link.port.use_receipts(True)
    host = connect(link)
    host.wait(lambda: False, 1)
    assert host.receiver.frames > 200
    link.write(b"\0")  # the last receipt is still on its way
    link.run(phase_s)
    setattr(link, absence, False)
    link.run(2)
    link.to_board.clear()
    setattr(link, absence, True)
    host.wait(lambda: False, 1)
    assert host.receiver.frames > 400
    assert (link.console.blocked_us, host.receiver.frames_lost) == (0, 0)


def test_a_lost_receipt_is_made_good(connect):
    link = Link("esp32-s3")
    link.port.use_receipts(True)
    host = connect(link)
    link.write = lambda data: None
    host.wait(lambda: False, 0.2)
    del link.write
    starved = host.receiver.frames
    host.wait(lambda: False, 1)
    assert starved <= 5 < 100 < host.receiver.frames


def test_without_receipts_an_s3_waits_once_and_then_keeps_quiet_until_spoken_to():
    link, careless = Link("esp32-s3"), Link("esp32-s3", poll_only=True)
    link.reading = careless.reading = False
    link.run(2)
    careless.run(2)
    assert link.console.blocked_us == 500_000 < careless.console.blocked_us / 3
    link.reading = True
    link.write(b"\0")
    assert len(link.heard(1)) > 340


def test_a_long_command_survives_the_input_ring_of_a_busy_released_board(connect):
    command = encode(messages.COMMAND, 1, bytes(range(250)) * 12)
    paced, flooded = Link("esp32", poll_only=True), Link("esp32", poll_only=True)
    for link, write in ((paced, connect(paced).write), (flooded, flooded.write)):
        link.streaming, link.busy_us = False, 30_000
        write(command)
        link.run(0.5)
    assert paced.at_board == command
    assert len(flooded.at_board) < len(command)


def test_what_arrives_during_a_long_command_is_kept_and_no_receipt_splits_it(connect):
    link = Link("rp2")
    host = connect(link)
    host.wait(lambda: False, 0.1)
    command = encode(messages.COMMAND, 1, b"x" * 3000)
    host.write(command)
    host.wait(lambda: False, 0.1)
    assert command in link.at_board
    assert host.receiver.frames > 1000
    assert host.receiver.frames_lost == 0


def test_a_short_frame_goes_at_once(connect):
    link = Link("rp2")
    host, before_us = connect(link), link.now_us
    for _ in range(20):
        host.write(bytes(29))
    assert (link.now_us, len(link.to_board)) == (before_us, 20 * 29)


def test_a_device_promises_receipts(connect):
    link = Link("rp2")
    connect(link)
    with pytest.raises(LinkError):
        Device("simulated", timeout_s=0.1)
    assert Decoder().feed(bytes(link.at_board))[0].payload == (
        b'{"command":"identify","receipts":true}'
    )


@pytest.mark.parametrize(
    ("vid", "pid", "dropped"),
    [(0x2E8A, 0x0005, True), (0x10C4, 0xEA60, False), (0x303A, 0x1001, False)],
    ids=["pico", "bridge", "esp32-serial-jtag"],
)
def test_closing_drops_dtr_only_where_that_resets_nothing(monkeypatch, vid, pid, dropped):
    termios, pty = pytest.importorskip("termios"), Pty()
    listed = SimpleNamespace(device=pty.port, vid=vid, pid=pid)
    monkeypatch.setattr(ports.list_ports, "comports", lambda: [listed])
    with closing(pty), ports.open_port(pty.port, 0, 1) as port:
        assert bool(termios.tcgetattr(port.fileno())[2] & termios.HUPCL) == dropped
