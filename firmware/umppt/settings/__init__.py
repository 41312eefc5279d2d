"""The keys of a board's settings, their checks, and their files."""
