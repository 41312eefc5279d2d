"""A live page on a log."""
