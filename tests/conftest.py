"""The fixtures that all folders share."""

import os
import shutil

import pytest

from support import disks
from support.tool import sh


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    """CI skips nothing."""
    report = (yield).get_result()
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"skipped in CI: {report.longrepr}"


@pytest.fixture(autouse=True)
def own_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    shutil.rmtree(tmp_path)


@pytest.fixture
def source():
    return disks.sparse("source.img", 8 * disks.MIB, disks.PIECES)


@pytest.fixture
def destination():
    return disks.used("destination.img", 8 * disks.MIB)


@pytest.fixture
def root():
    if os.geteuid() != 0:
        pytest.skip("needs root")


@pytest.fixture
def loop(root):
    """Makes loop devices, and takes them down afterwards."""
    nodes = []

    def attach(path, *options):
        # Of two that pick the same free device, the loser has the winner's open for a moment.
        nodes.append(sh("flock", "/dev/loop-control", "losetup", "--find", "--show", *options, path).out.strip())
        return nodes[-1]

    yield attach
    for node in reversed(nodes):
        sh("losetup", "--detach", node)
