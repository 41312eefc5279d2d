"""Where `image` puts the files, for builds laid out as the Pico SDK and rp2_flash.c do."""

import struct

import pytest
from littlefs import LittleFS, UserContext

from suncrest import SuncrestError, image

XIP = 0x10000000
READ, WRITE = 1, 2
FILES = (XIP + 0x40000, 0xC0000, READ | WRITE)
ROMFS = (XIP + 0x20000, 0x20000, READ)
ROM_CONTENT = b"\xd2\xcd1".ljust(256, b"r")


def build(path, *devices):
    """Write a UF2 whose binary information lists these block devices, with a ROMFS's content."""
    program = bytearray(1024)
    table, entries = 0x200, 0x300
    struct.pack_into("<3I", program, 0x100, 0x7188EBF2, XIP + table, XIP + table + 4 * len(devices))
    for number, (address, size, flags) in enumerate(devices):
        entry = entries + 24 * number
        struct.pack_into("<I", program, table + 4 * number, XIP + entry)
        struct.pack_into("<H2s4IH", program, entry, 7, b"MP", 0, address, size, 0, flags)
    pages = {XIP + at: program[at : at + 256] for at in range(0, len(program), 256)}
    pages[ROMFS[0]] = ROM_CONTENT
    with path.open("wb") as file:
        for number, (address, page) in enumerate(pages.items()):
            head = (0x0A324655, 0x9E5D5157, 0x2000, address, 256, number, len(pages), 0xE48BFF56)
            file.write(struct.pack("<8I476sI", *head, page, 0x0AB16F30))
    return path


def flashed(path, address, size):
    flash = bytearray(b"\xff" * 0x100000)
    for at, page in struct.iter_unpack("<12xI16x256s224x", path.read_bytes()):
        flash[at - XIP : at - XIP + 256] = page
    return flash[address - XIP :][:size]


@pytest.mark.parametrize("devices", [(FILES, ROMFS), (ROMFS, FILES)], ids=["last", "first"])
def test_the_files_go_in_the_writable_device_wherever_the_romfs_is_listed(devices, tmp_path):
    image("pico", build(tmp_path / "in.uf2", *devices), tmp_path / "out.uf2")
    disk = UserContext(FILES[1])
    disk.buffer[:] = flashed(tmp_path / "out.uf2", *FILES[:2])
    mounted = LittleFS(disk, block_size=4096, block_count=FILES[1] // 4096, prog_size=256)
    assert {"board.json", "main.py", "umppt"} == set(mounted.listdir("/"))
    assert flashed(tmp_path / "out.uf2", ROMFS[0], 256) == ROM_CONTENT


@pytest.mark.parametrize(
    ("device", "message"),
    [(ROMFS, "is not MicroPython's UF2"), ((FILES[0], 0x20000, FILES[2]), "is too small")],
)
def test_a_build_with_no_room_for_the_files_is_refused(device, message, tmp_path):
    with pytest.raises(SuncrestError, match=message):
        image("pico", build(tmp_path / "in.uf2", device), tmp_path / "out.uf2")
    assert not (tmp_path / "out.uf2").exists()
