"""Identify models of cells, modules and fuel cells."""
