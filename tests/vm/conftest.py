"""Which tests are long, and which of two guests takes a file."""

import os

import pytest

LONG = {"test_bystanders", "test_installations", "test_profiles", "test_qemu_protection", "test_retries",
        "test_servers", "test_tracking"}
SECOND_HALF = {"test_emulator_over_tcp", "test_fit", "test_linux_target", "test_migration", "test_profiles",
               "test_servers", "test_sparse", "test_standby", "test_storage", "test_tracking"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.stem in LONG:
            item.add_marker("long")
    if half := os.environ.get("HALF"):
        items[:] = [item for item in items if (item.path.stem in SECOND_HALF) == (half == "1")]
