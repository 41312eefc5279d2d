"""Other open firmware's ways of searching, as trackers for comparison."""
