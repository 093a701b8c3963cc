"""Provisioning by controller identifier."""

import pytest

from support.tool import message, run

pytestmark = pytest.mark.usefixtures("source")


@pytest.mark.parametrize("numbered", [0, 1])
def test_a_secondary_controller_needs_no_vf_number(numbered):
    drive = f"emu:source.img?capacity=1G&vfs=3&vf-numbers={numbered}"
    done = run("vf", "provision", drive, "--cntlid", 4, "--queues", 2, "--interrupts", 1, "-n", 1)
    assert (done["vf"], done["cntlid"], done["nsids"]) == (2 * numbered, 4, [1])
    assert [entry["secondary-controller-state"]
            for entry in run("list-secondary", drive)["secondary-controllers"]] == [0, 1, 0]
    done = run("vf", "release", drive, "-c", 4, "--yes")
    assert (done["cntlid"], done["online"], done["queues"], done["nsids"]) == (4, False, 0, [])


@pytest.mark.parametrize("words, cause", [("", "--vf is missing"), ("--vf 1 -c 3", "give one of them"),
                                          ("-c 0", "no secondary controller 0")])
def test_it_must_be_named_once(words, cause):
    assert cause in message("vf", "release", "emu:source.img?vfs=2", *words.split(), "--yes", code=2)
