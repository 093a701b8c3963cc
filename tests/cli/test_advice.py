"""An error advises an option only where adding that option helps."""

import pytest

from support.disks import MIB, junk, sparse, used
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
