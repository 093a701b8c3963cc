"""The promises of docs/safety.md, for every kind of source and destination, and every flag.

A new kind of endpoint is an entry in SOURCES or DESTINATIONS, and a new flag one in FLAGS or MORE_FLAGS. The
library's table of rules says which combinations must be refused; all others must keep the promises.
"""

import contextlib
import fcntl
import functools
import json
import os
import signal
from pathlib import Path

import pytest

from support.busy import PATIENT
from support.disks import KIB, MIB, content, junk, sparse, used, write
from support.servers import serving
from support.standby import await_standby
from support.tool import BUILD, finished, held_copying, run, sh, start, text, wait_for, wait_for_checkpoint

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


class SnapshotStream(Stream):
    watched = False

    def set_up(self):
        run("snapshot", self.file, "converted")
        os.rename("converted", self.file)
        super().set_up()
        self.words += ["--from", "snapshot"]


class Snapshot(File):
    restore_code = 0

    def set_up(self):
        run("snapshot", self.file, "converted")
        os.rename("converted", self.file)
        self.words += ["--from", "snapshot"] if self.role == "from" else []

    def content(self):
        return text("restore", self.file, "-", code=self.restore_code).stdout

    def change(self):
        write(self.file, 0, content(self.file)[:8])


DESTINATIONS = [File, Device, Namespace, Image, Nbd, Stream, Snapshot]
SOURCES = [*DESTINATIONS, SnapshotStream]
# These change the course of a copy, so every promise is tried with them.
FLAGS = {"plain": [], "resume": ["--resume", "state"], "update": ["--update"], "salvage": ["--salvage"],
         "live": ["--live"], "fit": ["--fit"], "verify": ["--verify"], "sparse": ["--sparse", "always"],
         "all": ["--resume", "state", "--update", "--salvage", "--live", "--verify"]}
MORE_FLAGS = {
    "parent": ["--parent", "given"], "compression": ["--level", "0", "--threads", "1"],
    "scan": ["--allocation", "scan"], "filesystem": ["--allocation", "filesystem"], "map": ["--map", "given"],
    "partition-map": ["--partition-map", "1=given"], "is-zero": ["--destination-is-zero"],
    "zeroing": ["--zeroing", "written"], "format": ["--allow-block-size-change", "--drop-metadata"],
    "consistent": ["--consistent", *PATIENT], "cutover": ["--cutover", "true"], "pause-alone": [*PATIENT],
    "standby-alone": ["--standby"],
    "salvage-map": ["--salvage", "--salvage-map", "lost"], "salvage-map-alone": ["--salvage-map", "lost"],
    "tuning": ["--rate-limit", "1G", "--queue-depth", "1", "--request-size", "64K"]}
IN_EVERY_CASE = {"--yes", "--dry-run"}


@functools.lru_cache(maxsize=None)
def tables():
    return json.loads(sh(BUILD / "tests/rules_driver").out)


def test_every_option_has_a_case():
    tried = {word for flags in (*FLAGS.values(), *MORE_FLAGS.values()) for word in flags if word.startswith("--")}
    assert tried | IN_EVERY_CASE == {"--" + flag for flag in tables()["options"]}


def endpoint_facts(source, destination, flags):
    """In the words of the table of rules."""
    return {fact for fact, holds in {
        "a raw stream as the source": source is Stream,
        "a snapshot that is read from a stream": source is SnapshotStream,
        "a snapshot stream that is not restored to a disk or a file":
            source is SnapshotStream and destination in (Stream, Snapshot),
        "a raw stream as the destination": destination is Stream,
        "a new disk image as the destination": destination is Image and "--update" not in flags,
        "a snapshot as the destination": destination is Snapshot}.items() if holds}


def is_offered(source, destination, flags):
    facts = endpoint_facts(source, destination, flags)
    for word, value in zip(flags, [*flags[1:], ""]):
        if word.startswith("--"):
            option = tables()["options"][word[2:]]
            if not option["snapshot" if destination is Snapshot else "clone"]:
                return False
            facts |= {option["key"], f"{option['key']}={value}"}
    return all(not facts & set(rule["when"]) or bool(facts & set(rule["others"])) == rule["needs"]
               for rule in tables()["rules"])


def test_the_rules_are_those_of_the_manual():
    for refused in [(Stream, File, ["--resume", "s"]), (File, Stream, ["--resume", "s"]), (Stream, Image, []),
                    (File, Image, ["--resume", "s"]), (File, Stream, ["--update"]), (File, Stream, ["--verify"]),
                    (Stream, Snapshot, []), (File, Snapshot, ["--verify"]), (Stream, Device, ["--fit"]),
                    (Device, Stream, ["--consistent"])]:
        assert not is_offered(*refused)
    assert all(is_offered(File, Device, flags) for flags in FLAGS.values())
    assert is_offered(SnapshotStream, Device, ["--fit", "--verify", "--update"])


def prepare(flags):
    """Gives the source and the folder what the flags act on. Returns the bytes that a copy must have."""
    if {"--fit", "--partition-map"} & set(flags):
        # The disk has grown since its GPT was made, so fitting has work to do on every destination.
        os.truncate("from", SIZE - 256 * KIB)
        sh("sfdisk", "-q", "--wipe", "never", "from", input=b"label: gpt\nstart=1M, size=2M\n")
        os.truncate("from", SIZE)
    expected = bytearray(content("from"))
    if "--parent" in flags:
        run("snapshot", "onto", "given")
    elif "--map" in flags:
        Path("given").write_text(f"0 +\n0 {2 * MIB} +\n{2 * MIB} {MIB} ?\n{3 * MIB} {MIB} +\n")
    elif "--partition-map" in flags:
        Path("given").write_text(f"0 +\n0 {MIB} +\n{MIB} {MIB} ?\n")
    if {"--map", "--partition-map"} & set(flags):
        expected[2 * MIB:3 * MIB] = bytes(MIB)
    return bytes(expected)


def check_copy(copied, expected, flags):
    if "--fit" not in flags:
        assert copied == expected
        return
    old_backup = SIZE - 288 * KIB
    assert copied[32 * KIB:old_backup] == expected[32 * KIB:old_backup] and copied.count(b"EFI PART") == 2
    assert copied[-512:].startswith(b"EFI PART") and not any(copied[old_backup + 32 * KIB:-32 * KIB])
    Path("converted").write_bytes(copied)
    assert "No errors" in sh("sfdisk", "--verify", "converted").out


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
            expected = prepare(flags)
            return Copy(source("from", "from", stack, loop), destination("to", "onto", stack, loop), flags), expected
        yield make_copy


def cases(pairs, flags=FLAGS, offered_only=True):
    return pytest.mark.parametrize("source, destination, flags", [
        pytest.param(source, destination, {**FLAGS, **MORE_FLAGS}[name],
                     id=f"{source.__name__}-{destination.__name__}-{name}")
        for source, destination in pairs for name in flags
        if (not offered_only or is_offered(source, destination, FLAGS[name]))
        # The error for a flag that clone lacks comes before it knows that standard output is the destination.
        and not (destination is Stream and name in ("parent", "compression"))])


EVERY_PAIR = [(source, destination) for source in SOURCES for destination in DESTINATIONS]
EVERY_SOURCE = [(source, File) for source in SOURCES]
EVERY_DESTINATION = [(File, destination) for destination in DESTINATIONS]


def check_exact_or_refused(make, source, destination, flags):
    copy, expected = make(source, destination, flags)
    before = content("from"), content("onto")
    offered = is_offered(source, destination, flags)
    if not offered or {"--consistent", "--cutover"} & set(flags) and source is not Device:
        copy.run("--yes", code=3 if offered else 2)
        assert content("onto") == before[1]
    else:
        report = copy.run("--yes")
        check_copy(copy.destination.content(), expected, flags)
        assert report.get("equal") == (True if "--verify" in flags else None) and report["unreadable"] == []
        assert "--live" not in flags or "all of the source" not in report.get("compared", "")
        assert os.path.exists("lost") == ("--salvage-map" in flags)
    assert content("from") == before[0] and set(os.listdir()) <= {"from", "onto", "converted", "given", "lost"}


@cases(EVERY_PAIR, offered_only=False)
def test_exit_0_means_an_exact_copy_and_a_refusal_no_write(make, source, destination, flags):
    check_exact_or_refused(make, source, destination, flags)


@pytest.mark.long
@cases(dict.fromkeys([*EVERY_SOURCE, *EVERY_DESTINATION, (Device, Stream), (Device, Snapshot)]), MORE_FLAGS, False)
def test_the_same_with_every_other_flag(make, source, destination, flags):
    check_exact_or_refused(make, source, destination, flags)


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


@pytest.mark.long
@pytest.mark.parametrize("destination", [each for each in DESTINATIONS if each is not Stream])
def test_a_write_during_a_standby_is_followed(make, destination):
    copy, _ = make(Device, destination, ["--consistent", "--standby", *PATIENT])
    process = start(*copy.words, "--yes", "--progress=json")
    await_standby(process)
    copy.source.change()
    process.send_signal(signal.SIGUSR1)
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
        check_copy(copy.destination.content(), expected, flags)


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
    copy.destination.restore_code = 6
    check_copy(copy.destination.content(), expected[:4099 * 512] + bytes(512) + expected[4100 * 512:], flags)
