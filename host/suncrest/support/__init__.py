"""Small helpers that know nothing of solar power."""
