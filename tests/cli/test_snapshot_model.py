"""A seeded life of a backup folder. After every prune, each snapshot that is left restores to its own instant.

MODEL_SEEDS sets how many seeds run."""

import os
import random

import pytest

from support.disks import KIB, MIB, content, junk, sparse, write
from support.snapshots import Backups, interrupted_at
from support.tool import run, sh

SIZE = 4 * MIB
STEPS = [("write", 8), ("fsync,fdatasync", 3), ("linkat", 1), ("rename,renameat,renameat2", 1)]


class Model(Backups):
    def __init__(self, source, seed):
        super().__init__(source)
        self.random = random.Random(seed)
        self.count = 0

    def some_range(self):
        size = self.random.choice([512, 4 * KIB, 4 * KIB, 20 * KIB, 300 * KIB, MIB + 4 * KIB])
        return self.random.randrange((SIZE - size) // 512 + 1) * 512, size

    def change(self):
        for _ in range(self.random.randrange(5)):
            offset, size = self.some_range()
            kind = self.random.randrange(4)
            if kind == 0:
                sh("blkdiscard", "-f", "-o", offset, "-l", size, self.source)
            else:
                data = junk(size, self.random.getrandbits(32))
                write(self.source, offset, data[:64] * (size // 64) if kind == 1 else data)

    def next_words(self):
        """Mostly a child of the newest; sometimes a branch, or a new chain."""
        self.count += 1
        present, kind = self.present(), self.random.randrange(10)
        return f"b/{self.count}", None if not present or kind == 0 else self.random.choice(
            present) if kind == 1 else present[-1]

    def some_fault(self, steps):
        calls, most = self.random.choice(steps)
        return calls, self.random.randint(1, most), self.random.choice(["signal=KILL", "error=ENOSPC"])

    def snapshot(self):
        self.take(*self.next_words())

    def snapshot_in_rounds(self):
        offset, size = self.some_range()
        sparse("late", 0, [(0, junk(size, self.count))])
        late = f"dd if=late of={self.source} bs=1M seek={offset} oflag=seek_bytes conv=fsync status=none; " \
               "blkdiscard -f -o {} -l {} {}".format(*self.some_range(), self.source)
        self.take(*self.next_words(), "--cutover", late, "--max-pause", "60s")

    def failed_snapshot(self):
        file, parent = self.next_words()
        interrupted_at(*self.some_fault(STEPS), "snapshot", self.source, file, "--json",
                       *(("--parent", parent) if parent else ()))
        # It may have failed after the file got its name. Then it must be whole.
        if os.path.exists(file):
            self.instants[file] = content(self.source)

    def prune(self, fails=False):
        present = self.present()
        words = ("b", "--keep-last", self.random.randint(2, 5))
        if present and self.random.randrange(2):
            file = self.random.choice(present)
            parents = [entry["parent"] for entry in run("list-snapshots", "b")["snapshots"]]
            words = (file,) if parents.count(os.path.basename(file)) < 2 else words
        kept = [entry["file"] for entry in run("prune", *words, "--dry-run")["snapshots"] if entry["kept"]]
        assert len(words) == 1 or set(present[-words[2]:]) <= set(kept)
        if fails:
            interrupted_at(*self.some_fault([*STEPS, ("unlink,unlinkat", 2)]), "prune", *words, "--yes", "--json")
        else:
            run("prune", *words, "--yes")
            assert sorted(self.present()) == sorted(kept)
        self.check(required=kept)

    def failed_prune(self):
        self.prune(fails=True)


@pytest.mark.parametrize("seed", range(int(os.environ.get("MODEL_SEEDS", 2))))
def test_every_remaining_snapshot_restores(loop, seed):
    model = Model(loop(sparse("disk", SIZE, [(0, junk(3 * MIB, seed))])), seed)
    model.snapshot()
    steps = [model.snapshot] * 4 + [model.snapshot_in_rounds, model.failed_snapshot, model.prune, model.failed_prune]
    for _ in range(4):
        for step in model.random.sample(steps, len(steps)):
            model.change()
            step()
    model.check()
    for file in model.present():
        run("verify", "--snapshot", file)
