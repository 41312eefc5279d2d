"""The script that MicroPython's unix port runs: `main.py` behind a chip in lockstep with the rig.

Arguments: the board's folder, and the descriptors of the pipes from and to the rig.
Its stdin and stdout are the serial link.
"""

import json
import struct
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def run(folder: str, from_rig: int, to_rig: int) -> None:
    """Trade each tick's duty for the next readings, until the rig closes its pipe."""
    with open(folder + "board.json") as file:
        board = json.load(file)
    with open(from_rig, "rb") as readings, open(to_rig, "wb") as duties:

        def receive() -> "tuple[int, ...]":
            packed = readings.read(6)
            if not packed:
                raise SystemExit
            return struct.unpack("<3H", packed)

        def step(duty_u16: int) -> "tuple[int, ...]":
            duties.write(struct.pack("<H", duty_u16))
            return receive()

        chip = __import__("chip").Chip(board, receive(), step)
        modules: dict[str, Any] = sys.modules
        modules["machine"], modules["time"] = chip.machine, chip
        __import__("main").main(folder)


if __name__ == "__main__":
    run(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
