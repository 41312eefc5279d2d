"""Note the files in a simulated flash, and put them back.

Python runs its `finally` blocks when the simulated power goes, and a real chip runs nothing.
Whatever those blocks write is undone with these.
"""

import os

_IS_FILE = 0x8000  # a bit of a file's mode


def read_files(folder: str) -> "dict[str, bytes]":
    """Return the files at the top of `folder`, which ends in a slash, by name."""
    files = {}
    for name in os.listdir(folder):
        if os.stat(folder + name)[0] & _IS_FILE:
            with open(folder + name, "rb") as file:
                files[name] = file.read()
    return files


def restore_files(folder: str, files: "dict[str, bytes]") -> None:
    """Leave exactly `files` at the top of `folder`."""
    for name in read_files(folder):
        os.remove(folder + name)
    for name, content in files.items():
        with open(folder + name, "wb") as file:
            file.write(content)
