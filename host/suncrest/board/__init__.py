"""Set a board up: its presets, installing the firmware, calibrating and examining it."""
