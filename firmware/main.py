"""What the board runs at power-up. While a file named `maintenance` exists, it runs nothing."""

import micropython

# Before all else: 0x03 is data, and neither noise nor an eager host may stop the charger.
micropython.kbd_intr(-1)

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
    try:
        import gc
        import os

        if "maintenance" in os.listdir(folder or "."):
            return
        # Collecting often while the code loads packs it tightly, and leaves large blocks free.
        collect_every = getattr(gc, "threshold", int)
        collect_every(20_000)
        # Imported late, since an interrupted deploy leaves the package incomplete.
        from umppt.app import App
        from umppt.drivers.system import System

        app = App(System(), folder, _custom_tracker())
        collect_every(-1)
        app.run()
    finally:
        micropython.kbd_intr(3)


if __name__ == "__main__":
    main()
