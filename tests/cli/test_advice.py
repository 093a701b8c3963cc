"""An error advises an option only where adding that option helps."""

import pytest

from support.busy import PATIENT
from support.disks import MIB, content, junk, sparse, used
from support.tool import message, run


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
