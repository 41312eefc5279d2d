"""The field log: writing it, and reading it back."""
