"""Linux's own NVMe/TCP target."""

from support.disks import same
from support.guest import linux_target, own_zeroing
from support.tool import message, run


def test_it_is_scanned_and_zeroed(loop, source, destination):
    with linux_target(loop(source), "from") as first, linux_target(loop(destination), "onto") as second:
        assert not run("info", first)["reports_allocated"]
        assert "RALBAS" in message("get-lba-status", first, "-a", 2, code=3)
        report = run("clone", first, second, "--yes", "--verify")
        assert (report["method"], report["zeroing"]) == ("scan", own_zeroing(second))
        assert same(source, second)
    assert same(source, destination)
