"""A virtual PV emulator: a SCPI server that keeps to the instruments' rules and feeds the plant."""
