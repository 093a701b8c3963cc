"""The promises of docs/safety.md, for every kind of source and destination, and every flag.

A new kind of endpoint is an entry in SOURCES or DESTINATIONS, and a new flag one in FLAGS.
"""

import contextlib
import fcntl
import json
import os
import signal
from pathlib import Path

import pytest

from support.busy import PATIENT
from support.disks import KIB, MIB, content, junk, sparse, used, write
from support.servers import serving
from support.tool import finished, held_copying, run, sh, start, text, wait_for, wait_for_checkpoint

SIZE = 4 * MIB
PIECES = [(0, junk(MIB + 4 * KIB, 1)), (MIB + 512 * KIB, bytes(64 * KIB)), (2 * MIB, junk(MIB + 512 * KIB, 2))]


class Side:
    """An endpoint, and `file`, where its bytes are."""

    watched = True     # A change during the copy is noticed, and so is the same storage under another name.
    in_place = True    # As a destination.

    def __init__(self, role, file, stack, loop):
        self.role, self.file, self.stack, self.loop = role, file, stack, loop
        self.words, self.options = [file], {}
        self.set_up()

    def set_up(self):
        pass

    def content(self):
        return content(self.file)

    def change(self):
        write(self.file, os.path.getsize(self.file) - 4 * KIB, junk(4 * KIB, 9))


class File(Side):
    in_place = False


class Device(Side):
    def set_up(self):
        self.words = [self.loop(self.file)]

    def change(self):
        write(self.words[0], 0, junk(4 * KIB, 9))


class Namespace(Side):
    def set_up(self):
        self.words = [f"emu:{self.file}?block-size=512"]


class Image(File):
    def set_up(self):
        sh("qemu-img", "convert", "-f", "raw", "-O", "qcow2", self.file, "converted")
        os.rename("converted", self.file)
        self.words += [f"--{self.role}", "qcow2"]

    def content(self):
        sh("qemu-img", "convert", "-f", "qcow2", self.file, "converted")
        return content("converted")


class Nbd(Side):
    watched = False

    def set_up(self):
        self.words = [self.stack.enter_context(serving("nbdkit", "file", self.file))[0]]


class Stream(Side):
    """Redirected to or from a file; test_clone has pipes."""

    def set_up(self):
        self.words = ["-"]
        self.options = {"stdin" if self.role == "from" else "stdout":
                        self.stack.enter_context(open(self.file, "rb" if self.role == "from" else "r+b"))}


class Snapshot(File):
    def set_up(self):
        run("snapshot", self.file, "converted")
        os.rename("converted", self.file)
        self.words += ["--from", "snapshot"] if self.role == "from" else []

    def content(self):
        return text("restore", self.file, "-").stdout

    def change(self):
        write(self.file, 0, content(self.file)[:8])


SOURCES = DESTINATIONS = [File, Device, Namespace, Image, Nbd, Stream, Snapshot]
FLAGS = {"plain": [], "resume": ["--resume", "state"], "update": ["--update"], "salvage": ["--salvage"],
         "live": ["--live"], "fit": ["--fit"], "verify": ["--verify"], "sparse": ["--sparse", "always"],
         "all": ["--resume", "state", "--update", "--salvage", "--live", "--verify"]}


def is_offered(source, destination, flags):
    """What docs/safety.md says; all else is a usage error."""
    if source is Stream and "--fit" in flags and destination is not Stream:
        return False
    if destination is Snapshot:
        return source is not Stream and not {"--resume", "--update", "--verify", "--fit", "--sparse"} & set(flags)
    if destination is Stream and {"--resume", "--update", "--verify"} & set(flags):
        return False
    makes_image = destination is Image and "--update" not in flags
    return not (source is Stream and makes_image or "--resume" in flags and (source is Stream or makes_image))


def is_locked(path):
    """A qemu-nbd ends a moment after its client."""
    with open(path, "r+b") as file:
        try:
            return fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return True


class Copy:
    def __init__(self, source, destination, flags):
        self.source, self.destination = source, destination
        self.words = ["snapshot" if isinstance(destination, Snapshot) else "clone", *source.words,
                      *destination.words, *flags]
        self.options = {**source.options, **destination.options}

    def run(self, *more, code=0):
        for file in self.options.values():
            file.seek(0)
        result = text(*self.words, *more, "--json", code=code, **self.options)
        said = result.err[result.err.index("{\n"):] if "stdout" in self.options else result.out
        return json.JSONDecoder().raw_decode(said)[0]

    def hold(self):
        return held_copying(*self.words, "--yes", rate="2M", **self.options)


@pytest.fixture
def make(loop):
    with contextlib.ExitStack() as stack:
        def make_copy(source, destination, flags):
            sparse("from", SIZE, PIECES)
            used("onto", SIZE)
            expected = content("from")
            return Copy(source("from", "from", stack, loop), destination("to", "onto", stack, loop), flags), expected
        yield make_copy


def cases(pairs, flags=FLAGS, offered_only=True):
    return pytest.mark.parametrize("source, destination, flags", [
        pytest.param(source, destination, FLAGS[name], id=f"{source.__name__}-{destination.__name__}-{name}")
        for source, destination in pairs for name in flags
        if not offered_only or is_offered(source, destination, FLAGS[name])])


EVERY_PAIR = [(source, destination) for source in SOURCES for destination in DESTINATIONS]
EVERY_SOURCE = [(source, File) for source in SOURCES]
EVERY_DESTINATION = [(File, destination) for destination in DESTINATIONS]


@cases(EVERY_PAIR, offered_only=False)
def test_exit_0_means_an_exact_copy_and_a_refusal_no_write(make, source, destination, flags):
    copy, expected = make(source, destination, flags)
    before = content("from"), content("onto")
    if not is_offered(source, destination, flags):
        copy.run("--yes", code=2)
        assert content("onto") == before[1]
    else:
        report = copy.run("--yes")
        assert copy.destination.content() == expected
        assert report.get("equal") == (True if "--verify" in flags else None) and report["unreadable"] == []
        assert "--live" not in flags or "all of the source" not in report.get("compared", "")
    assert content("from") == before[0] and set(os.listdir()) <= {"from", "onto", "converted"}


@pytest.mark.long
@pytest.mark.parametrize("destination", DESTINATIONS)
@pytest.mark.parametrize("flag", ["--consistent", "--cutover"])
def test_a_write_behind_the_copy_is_followed(make, destination, flag):
    copy, _ = make(Device, destination, [flag, *["true"] * (flag == "--cutover"), *PATIENT])
    if destination is Stream:
        copy.run("--yes", code=2)
        return
    process = copy.hold()
    copy.source.change()
    assert finished(process)[0] == 0
    assert copy.destination.content() == content(copy.source.words[0])


@cases([pair for pair in EVERY_DESTINATION if pair[1] is not Stream])
def test_nothing_is_written_without_an_answer_or_in_a_dry_run(make, source, destination, flags):
    copy, _ = make(source, destination, flags)
    before = content("onto"), os.listdir()
    copy.run(code=4)
    assert copy.run("--dry-run")["overwrites"]
    assert (content("onto"), os.listdir()) == before


@cases([pair for pair in EVERY_SOURCE if pair[0].watched], ["plain", "update", "live"])
def test_no_destination_is_the_source(make, source, destination, flags):
    copy, _ = make(source, destination, flags)
    os.remove("onto")
    os.link("from", "onto")
    copy.run("--yes", code=4)


@pytest.mark.long
@cases([pair for pair in dict.fromkeys(EVERY_SOURCE + EVERY_DESTINATION) if pair[0].watched])
def test_a_source_that_changes_is_an_error_unless_live(make, source, destination, flags):
    copy, _ = make(source, destination, flags)
    process = copy.hold()
    copy.source.change()
    code, said = finished(process)
    assert code == 0 if "--live" in flags else code == 1 and "was changed while it was read" in said
    assert "--live" in flags or "goes on from there" not in said


@cases(EVERY_DESTINATION)
def test_a_stop_says_truly_what_is_left(make, source, destination, flags):
    copy, expected = make(source, destination, flags)
    before = content("onto")
    process = copy.hold()
    process.send_signal(signal.SIGTERM)
    code, said = finished(process)
    assert code == 130
    assert destination.in_place or "--update" in flags or content("onto") == before
    if "as it was" in said:
        assert content("onto") == before
    if advice := ("--update",) if "the same command with --update" in said else () if "goes on" in said else None:
        assert "--salvage" not in flags
    if advice is not None:
        copy.run("--yes", *advice)
        assert copy.destination.content() == expected


@cases(dict.fromkeys(EVERY_SOURCE + EVERY_DESTINATION), ["resume", "all"])
def test_a_kill_loses_nothing_that_a_checkpoint_has(make, source, destination, flags):
    copy, expected = make(source, destination, flags)
    process = start(*copy.words, "--yes", "--rate-limit", "1M")
    wait_for_checkpoint("state")
    process.kill()
    process.communicate()
    wait_for(lambda: not is_locked("from") and not is_locked("onto"))
    assert copy.run("--yes")["resumed_at_bytes"] > 0
    assert copy.destination.content() == expected and not Path("state").exists()


@cases([(Namespace, destination) for destination in DESTINATIONS])
def test_a_bad_block_is_an_error_or_listed(make, source, destination, flags):
    copy, expected = make(source, destination, flags)
    copy.words[1] += "&bad=4099"
    if "--salvage" not in flags:
        assert "LBA 4099" in copy.run("--yes", code=1)["error"]["message"]
        return
    assert copy.run("--yes", code=6)["unreadable"] == [{"slba": 4099, "blocks": 1}]
    assert copy.destination.content() == expected[:4099 * 512] + bytes(512) + expected[4100 * 512:]
