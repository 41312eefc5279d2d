"""The interpreters that can run the firmware against the plant."""
