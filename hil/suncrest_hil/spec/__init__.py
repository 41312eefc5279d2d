"""Rig and profile files. The built-in ones are in `data`."""
