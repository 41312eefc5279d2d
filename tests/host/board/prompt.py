"""A board at its prompt: MicroPython's unix port, with a real FAT or littlefs on a small disk."""

import ast
import subprocess

from mpremote.transport import Transport, TransportExecError

# The disk is a file of the host's, so that it takes none of the heap.
_BOARD = """
import os, sys, vfs
class Disk:
    def __init__(self):
        self.file = open({path!r}, 'r+b')
    def readblocks(self, number, buffer, offset=0):
        self.file.seek(number * {block} + offset)
        self.file.readinto(buffer)
    def writeblocks(self, number, buffer, offset=0):
        self.file.seek(number * {block} + offset)
        self.file.write(buffer)
    def ioctl(self, operation, argument):
        return {{4: {blocks}, 5: {block}}}.get(operation, 0)
disk = Disk()
vfs.umount('/')
vfs.{kind}.mkfs(disk{options})
vfs.mount(vfs.{kind}(disk{options}), {mount!r})
os.chdir({mount!r})
class machine:
    PWM = object
    resets = 0
    def reset():
        machine.resets += 1
class chip:
    platform, implementation = {platform!r}, sys.implementation
sys.modules['machine'], sys.modules['sys'] = machine, chip
scope = {{}}
while line := sys.stdin.readline():
    try:
        exec(eval(line), scope)
        print('\\4None')
    except Exception as error:
        print('\\4' + repr(repr(error)))
"""
FAT = {"kind": "VfsFat", "block": 512, "mount": "/flash", "options": ""}
LITTLEFS = {"kind": "VfsLfs2", "block": 4096, "mount": "/", "options": ", progsize=256"}


class Prompt(Transport):
    """Stands in for mpremote's serial transport, under its own file operations."""

    def __init__(self, micropython, disk, system, blocks, heap_bytes, platform):
        disk.write_bytes(b"\xff" * blocks * system["block"])
        script = _BOARD.format(path=str(disk), blocks=blocks, platform=platform, **system)
        self._process = subprocess.Popen(
            [micropython.path, "-X", f"heapsize={heap_bytes}", "-c", script],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )

    def close(self):
        self._process.communicate(timeout=10)

    def enter_raw_repl(self, timeout_overall):
        pass

    def exec(self, command):
        self._process.stdin.write(repr(command).encode() + b"\n")
        self._process.stdin.flush()
        printed = b""
        while b"\4" not in printed:
            line = self._process.stdout.readline()
            assert line, printed
            printed += line
        printed, _, error = printed.partition(b"\4")
        if error := ast.literal_eval(error.decode()):
            raise TransportExecError(printed, error)
        return printed

    exec_raw_no_follow = exec

    def eval(self, expression):
        return ast.literal_eval(self.exec(f"print(repr({expression}))").decode())
