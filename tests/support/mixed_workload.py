"""Changes the files of a folder in every way that moves or frees blocks, in an order that a seed gives.

usage: mixed_workload.py FOLDER ext4|xfs|btrfs SEED

It holds a lock on the file "working" until it has closed all files. Once the file "stop" exists, it does each kind of
change a few more times, and prints how often each succeeded.
"""

import collections
import errno
import fcntl
import json
import os
import random
import struct
import subprocess
import sys
import time
from ctypes import CDLL, c_long, get_errno

FILES, BLOCKS, BLOCK = 6, 192, 4096
# The first files swap their extents, and the others share them. No defragmenter swaps what is shared.
SWAPPED = 3
FITRIM, FICLONERANGE, EXT4_IOC_MOVE_EXT, BTRFS_IOC_DEFRAG = 0xc0185879, 0x4020940d, 0xc028660f, 0x50009402
PUNCH_HOLE, ZERO_RANGE = 0x03, 0x11


class Workload:
    def __init__(self, folder, kind, seed):
        self.folder, self.kind, self.random = folder, kind, random.Random(seed)
        self.libc = CDLL(None, use_errno=True)
        self.done = collections.Counter()
        self.changes = [self.write, self.write, self.punch, self.zero, self.replace, self.swap, self.trim, self.commit]
        self.changes += [] if kind == "ext4" else [self.reflink]
        self.files = [self.create(number) for number in range(FILES)]
        self.commit()

    def create(self, number):
        file = os.open(f"{self.folder}/{number}", os.O_RDWR | os.O_CREAT)
        os.write(file, self.random.randbytes(BLOCKS * BLOCK))
        return file

    def span(self):
        blocks = self.random.randint(1, 32)
        return self.random.randrange(BLOCKS - blocks) * BLOCK, blocks * BLOCK

    def fallocate(self, file, mode, offset, length):
        if self.libc.fallocate(file, mode, c_long(offset), c_long(length)) != 0:
            raise OSError(get_errno(), "fallocate")

    def write(self):
        offset, length = self.span()
        os.pwrite(self.random.choice(self.files), self.random.randbytes(length), offset)

    def punch(self):
        """Many holes in one commit, whose discards Linux joins."""
        file = self.random.choice(self.files)
        os.fsync(file)
        for block in self.random.sample(range(0, BLOCKS, 8), 6):
            self.fallocate(file, PUNCH_HOLE, block * BLOCK, 4 * BLOCK)
        os.fsync(file)

    def zero(self):
        self.fallocate(self.random.choice(self.files), ZERO_RANGE, *self.span())

    def replace(self):
        number = self.random.randrange(FILES)
        os.unlink(f"{self.folder}/{number}")
        os.close(self.files[number])
        self.files[number] = self.create(number)

    def reflink(self):
        source, target = self.random.sample(self.files[SWAPPED:], 2)
        offset, length = self.span()
        fcntl.ioctl(target, FICLONERANGE, struct.pack("qQQQ", source, offset, length, offset))

    def swap(self):
        """What each file system's defragmenter does."""
        first, second = self.random.sample(range(SWAPPED), 2)
        if self.kind == "xfs":
            result = subprocess.run(["xfs_io", "-c", f"swapext {self.folder}/{second}", f"{self.folder}/{first}"],
                                    capture_output=True)
            if result.returncode != 0 or result.stderr:
                raise OSError(errno.EINVAL, result.stderr)
        elif self.kind == "ext4":
            request = struct.pack("IIQQQQ", 0, self.files[second], 0, 0, BLOCKS, 0)
            fcntl.ioctl(self.files[first], EXT4_IOC_MOVE_EXT, request)
        else:
            fcntl.ioctl(self.files[first], BTRFS_IOC_DEFRAG, 0)

    def trim(self):
        fcntl.ioctl(self.files[0], FITRIM, struct.pack("QQQ", self.random.randrange(24) << 20, 4 << 20, 0))

    def commit(self):
        self.libc.syncfs(self.files[0])

    def each_once(self):
        for change in self.random.sample(self.changes, len(self.changes)):
            try:
                change()
                self.done[change.__name__] += 1
            except OSError as error:
                # A small file system runs full, and not every pair of files can be swapped.
                if error.errno != errno.ENOSPC and change != self.swap:
                    raise
            time.sleep(0.02)


def main():
    with open("working", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        workload = Workload(sys.argv[1], sys.argv[2], int(sys.argv[3]))
        print("ready", flush=True)
        while not os.path.exists("stop"):
            workload.each_once()
        for _ in range(2):
            workload.each_once()
        for file in workload.files:
            os.close(file)
    print(json.dumps(workload.done))


main()
