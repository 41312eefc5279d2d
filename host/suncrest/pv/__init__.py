"""I-V curves and PV modules."""
