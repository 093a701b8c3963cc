"""An error advises an option only where adding that option helps."""

import os
import re

import pytest

from support.busy import PATIENT
from support.disks import MIB, content, junk, mounted, sparse, used, write
from support.tool import ROOT, message, run, sh, text


@pytest.fixture
def source():
    return sparse("from", 2 * MIB, [(0, junk(2 * MIB, 1))])


@pytest.mark.parametrize("more", [[], ["--live"]], ids=["compared", "by-checksums"])
def test_a_bad_block_of_the_destination_is_no_case_for_a_rescue(source, more):
    onto = f"emu:{used('onto', 2 * MIB)}?bad=300&heal=0"
    said = message("clone", source, onto, "--yes", "--verify", *more, code=1)
    assert f"LBA 300 of {onto} is unreadable" in said and "--salvage" not in said


def test_an_option_that_was_given_is_not_advised(source):
    bad = f"emu:{source}?bad=0"
    assert "--salvage" in message("clone", bad, "new.img", code=1)
    said = message("clone", bad, "new.img", "--fit", "--salvage", code=1)
    assert "LBA 0 of" in said and "--salvage" not in said


def test_a_snapshot_as_the_second_side_of_a_comparison(source):
    run("snapshot", source, "snap")
    assert "swap the two and add --from snapshot" in message("verify", source, "snap", code=2)
    assert run("verify", "snap", source, "--from", "snapshot")["equal"]
    assert "restore one of the two" in message("verify", "snap", "snap", "--from", "snapshot", code=2)


def test_after_a_stopped_copy_onto_zeros(source):
    onto = f"emu:{sparse('onto', 2 * MIB, [])}"
    said = message("clone", source, onto + "?fail=write&fail-at=2", "--yes", "--destination-is-zero", code=1)
    assert "the same command with --update in place of --destination-is-zero" in said
    run("clone", source, onto, "--yes", "--update")
    assert content("onto") == content(source)


def test_after_a_failed_cutover(loop, source):
    node = loop(source)
    said = message("clone", node, "new.img", "--cutover", "false", *PATIENT, code=1)
    assert "new.img was not made" in said and "--resume" not in said
    onto = f"emu:{used('onto', 2 * MIB)}?block-size=512"
    said = message("clone", node, onto, "--yes", "--cutover", "false", *PATIENT, code=1)
    assert "the same command with --update writes" in said
    assert run("clone", node, onto, "--yes", "--cutover", "true", "--update", *PATIENT)["bytes_written"] == 0
    assert content("onto") == content(source)


def flags_in(said):
    return set(re.findall(r"(?<![\w-])--[a-z][a-z-]*", said))


def advised(*words, code):
    """The flags that an error names, all of which its command must have."""
    flags = flags_in(message(*words, code=code))
    assert flags <= flags_in(text(words[0], "--help").out)
    return flags


def test_the_library_names_no_flag_of_the_tool():
    ours = {"--" + flag for flag in re.findall(r"-l '?([a-z-]+)", (ROOT / "completions/nvmeext.fish").read_text())}
    assert {"--salvage", "--nsze"} <= ours
    found = []
    # The table of options has the flags, with their help.
    for path in set((ROOT / "libnvmeext/src").rglob("*.[ch]pp")) - {ROOT / "libnvmeext/src/options/option_table.cpp"}:
        source = re.sub(r"//.*", "", path.read_text())
        for literal in re.findall(r'(?:"(?:[^"\\\n]|\\.)*"\s*)+', source):
            # A whole command line in quotes works for every caller, and so does another program's own flag.
            prose = re.sub(r"(?<!\w)'[^']*'", "", literal)
            if " " in prose.strip() and not prose.startswith('"mdadm '):
                found += [(path.name, flag) for flag in flags_in(prose) & ours]
    assert found == []


def test_a_bad_block(source):
    drive = f"emu:{source}?block-size=512&bad=8"
    assert advised("verify", drive, used("onto", 2 * MIB), code=1) == set()
    assert advised("map", drive, "--allocation", "scan", code=1) == set()
    assert advised("clone", drive, "new", code=1) == {"--salvage", "--resume"}
    run("clone", drive, "new", "--salvage", code=6)


@pytest.mark.parametrize("words, flags", [
    (["restore", "third", "new"], {"--parent"}), (["verify", "--snapshot", "third"], {"--parent"}),
    (["clone", "third", "new", "--from", "snapshot"], set()), (["map", "third", "--from", "snapshot"], set()),
    (["snapshot", "third", "new", "--from", "snapshot"], set())])
def test_a_parent_that_has_moved(source, words, flags):
    run("snapshot", source, "first")
    for parent, child in (("first", "second"), ("second", "third")):
        write(source, 0, child.encode())
        run("snapshot", source, child, "--parent", parent)
    os.mkdir("moved")
    os.rename("second", "moved/second")
    # The second failure is that of the parent's own parent, which no flag names.
    for wanted, expected in (("moved/second", flags), ("first", set())):
        assert advised(*words, code=4) == expected
        place = re.search(r"but (\S+) is missing; put the parent, or a symbolic link", message(*words, code=4))[1]
        os.symlink(os.path.abspath(wanted), place)
    run(*words)


def test_a_mounted_source(loop):
    sh("mkfs.ext4", "-q", used("from", 8 * MIB))
    node = loop("from")
    with mounted(node):
        assert advised("clone", node, "new", code=4) == {"--consistent", "--cutover", "--live"}
        for words in (["from", "new"], [node, "new", "--resume", "state"], [node, "new", "--salvage"]):
            assert advised("clone", *words, code=4) == {"--live"}
            run("clone", *words, "--live", "--dry-run")


def test_every_broken_rule_is_named_at_once(source):
    said = message("clone", source, "new", "--update", "--destination-is-zero", "--salvage-map", "lost", code=2)
    assert "--salvage-map needs --salvage" in said and "--update cannot be combined with --destination-is" in said
