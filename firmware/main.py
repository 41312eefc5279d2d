"""What the board runs at power-up. While a file named `maintenance` exists, it runs nothing."""

import os

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from umppt import Tracker


def _custom_tracker() -> "type[Tracker] | None":
    from umppt.trackers import defined_in

    try:
        return defined_in(__import__("custom_tracker"))
    except ImportError as error:
        if "custom_tracker" not in str(error):
            raise
        return None


def main(folder: str = "") -> None:
    """Run until the power goes, with the files in `folder`."""
    if "maintenance" in os.listdir(folder or "."):
        return
    micropython.kbd_intr(-1)  # from here 0x03 is data: line noise must not stop the charger
    try:
        # Imported late, since an interrupted deploy leaves the package incomplete.
        from umppt.app import App
        from umppt.drivers.system import System

        App(System(), folder, _custom_tracker()).run()
    finally:
        micropython.kbd_intr(3)


if __name__ == "__main__":
    main()
