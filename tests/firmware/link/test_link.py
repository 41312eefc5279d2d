import zlib
from types import SimpleNamespace

from hypothesis import example, given
from hypothesis import strategies as st

from suncrest.link.framing import Decoder, Frame, encode
from suncrest.link.receiver import Event, Receiver, Sample
from umppt.link import frame, messages
from umppt.link.inbox import Inbox
from umppt.link.outbox import CHUNK, Outbox
from umppt.support.heap import HeapLock

PAYLOAD = st.binary(max_size=40) | st.builds(
    lambda n, b: bytes([b]) * n, st.integers(230, 530), st.integers(0, 1)
)
CUT_FRAME = st.builds(
    lambda p, n: encode(messages.COMMAND, 9, p)[:n][:-2], PAYLOAD, st.integers(0, 60)
)
NOISE = st.binary() | CUT_FRAME | st.just(b"\x03" * 5000)


def cobs(data):
    """The textbook encoding, for blocks under 254 bytes."""
    return b"".join(bytes([len(block) + 1]) + block for block in data.split(b"\0"))


def collecting_outbox():
    sent = bytearray()
    port = SimpleNamespace(
        write=lambda b, start, size: sent.extend(b[start : start + size]) or size
    )
    outbox = Outbox(port, 0xABCDEF)

    def drain():
        while outbox.flush():
            pass
        return bytes(sent)

    return outbox, drain


def test_a_sample_is_laid_out_as_documented():
    outbox, drain = collecting_outbox()
    outbox.advance(70_005_000)
    outbox.sample([30_000, -2, 52_000], 0x8000, 2)
    body = bytes.fromhex("01 01 0000 efcdab 7511010000  307500 feffff 20cb00 0080 02 00")
    assert drain() == b"\0" + cobs(body + zlib.crc32(body).to_bytes(4, "little")) + b"\0"
    assert len(drain()) == CHUNK


@given(PAYLOAD, st.integers(0, 65535), st.integers(0, 2**24 - 1), st.integers(0, 2**40 - 1))
def test_frames_round_trip(payload, sequence, boot_id, time_ms):
    data = encode(7, sequence, payload, boot_id, time_ms)
    assert Decoder().feed(data) == [Frame(1, 7, sequence, boot_id, time_ms, payload)]


def test_the_largest_reply_fits_behind_a_full_queue():
    outbox, drain = collecting_outbox()
    for _ in range(100):
        outbox.event(0, 0)
    outbox.reply(b"x" * frame.MAX_PAYLOAD)
    assert Decoder().feed(drain())[-1].payload == b"x" * frame.MAX_PAYLOAD


@given(st.lists(st.tuples(NOISE, PAYLOAD), max_size=4), st.integers(1, 300))
def test_noise_costs_neither_decoder_a_later_frame(pieces, chunk):
    stream = b"".join(noise + encode(messages.COMMAND, 5, payload) for noise, payload in pieces)
    payloads = [payload for _, payload in pieces]
    decoder, inbox = Decoder(), Inbox(HeapLock())
    frames = [
        f for at in range(0, len(stream), chunk) for f in decoder.feed(stream[at : at + chunk])
    ]
    assert [f.payload for f in frames] == payloads
    assert [*filter(None, map(inbox.feed, stream))] == [(5, payload) for payload in payloads]


def test_every_flipped_bit_is_caught():
    good = encode(messages.COMMAND, 1, b'{"command":"search"}')
    for bit in range(8, 8 * len(good) - 8):
        bad = bytearray(good)
        bad[bit // 8] ^= 1 << bit % 8
        assert Decoder().feed(bytes(bad)) == []
        assert not any(map(Inbox(HeapLock()).feed, bad))


@given(st.integers(0, 6), st.binary(max_size=30))
@example(messages.REPLY, b"[" * 2500)
@example(messages.REPLY, b'{"ok":true,"id":1,"result":3}')
def test_a_sound_frame_with_any_payload_never_raises(kind, payload):
    receiver = Receiver()
    receiver.feed(encode(kind, 0, payload))
    assert receiver.feed(encode(messages.EVENT, 1, bytes(5))) == [Event(0, 0, "boot", None)]


def test_losses_are_counted_across_the_wrap_but_not_across_a_reboot():
    receiver = Receiver()
    for sequence, boot_id in [(65533, 1), (65535, 1), (2, 1), (0, 2), (1, 2)]:
        receiver.feed(encode(messages.EVENT, sequence, bytes(5), boot_id))
    assert (receiver.frames, receiver.frames_lost) == (5, 3)


def test_the_host_learns_fields_and_names_from_the_board():
    receiver, known = Receiver(), messages.DESCRIPTION
    receiver.learn(known | {"fields": [("extra", 2, False), *known["fields"]], "states": ["new"]})
    payload = bytes.fromhex("ffff e80300 d00700 b80b00 ffff 00 63")
    sample = Sample(0, 0, 1, 2, 3, 1, "new", "fault_99")
    assert receiver.feed(encode(messages.SAMPLE, 0, payload)) == [sample]
