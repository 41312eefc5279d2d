"""Score a run, and save its time series and its report."""
