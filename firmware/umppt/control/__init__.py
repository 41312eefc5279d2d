"""The tick, and what it runs: sensing, the limits and the voltage loop."""
