"""Pages, pictures and the live terminal view."""
