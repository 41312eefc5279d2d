"""What the board runs at power-up: read the sensors, step, write the PWM, serve the link."""

from umppt import Tracker
from umppt.app import App
from umppt.drivers.board import Board
from umppt.settings import load
from umppt.trackers import defined_in


def _custom_tracker() -> "type[Tracker] | None":
    try:
        return defined_in(__import__("custom_tracker"))
    except ImportError as error:
        if "custom_tracker" not in str(error):
            raise
        return None


def main(folder: str = "") -> None:
    """Run until the power goes, with the settings in `folder`."""
    settings = load(folder + "board.json")
    board = Board(settings)
    try:
        tick = App(board, settings, _custom_tracker()).tick
        while True:
            tick()
    finally:
        # The PWM hardware keeps switching after Python has stopped.
        board.close()


if __name__ == "__main__":
    main()
