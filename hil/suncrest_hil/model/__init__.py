"""The simulated array, converter, battery, sensors and faults."""
