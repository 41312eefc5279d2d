"""Arithmetic and stand-ins that know nothing of converters."""
