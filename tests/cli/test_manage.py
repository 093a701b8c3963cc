"""Namespaces and virtual functions, on the emulator."""

import os
import re

import pytest

from support.disks import GIB, MIB, same, sparse
from support.tool import message, run, text

DRIVE = "emu:source.img?capacity=2G&vfs=3&controller-id=65"
pytestmark = pytest.mark.usefixtures("source")


def provision(vf, queues, interrupts, *more, drive=DRIVE):
    return ("vf", "provision", drive, "--vf", vf, "--queues", queues, "--interrupts", interrupts, *more)


def test_create_attach_detach_delete():
    assert run("create-ns", DRIVE, "--size", "1GiB", "--dry-run")["nsze"] == 262144
    assert not os.path.exists("source.img.state")
    assert run("create-ns", DRIVE, "--size", "1GiB")["nsid"] == 2
    assert run("list-ns", DRIVE)["nsids"] == [1]
    for _ in range(2):
        assert run("attach-ns", DRIVE, "-n", 2)["cntlids"] == [65]
    assert run("list-ns", DRIVE)["nsids"] == [1, 2]
    run("detach-ns", DRIVE, "-n", 2, "--yes")
    assert "not attached" in message("detach-ns", DRIVE, "-n", 2, "--yes", code=1)
    asked = message("delete-ns", DRIVE, "-n", 2, code=4)
    assert "namespace 2 (1.00 GiB)" in asked and "nvmeext emulator, serial EMU" in asked
    run("delete-ns", DRIVE, "-n", 2, "--dry-run")
    assert run("list-ns", DRIVE, "--all")["nsids"] == [1, 2]
    run("delete-ns", DRIVE, "-n", 2, "--yes")
    assert run("list-ns", DRIVE, "--all")["nsids"] == [1]


def test_controller_0_is_a_controller():
    drive = "emu:source.img?capacity=1G"
    run("create-ns", drive, "--nsze", 100, "--flbas", 0, "--attach")
    assert run("list-ctrl", drive, "-n", 2)["cntlids"] == [0]
    assert run("id-ns", drive, "-n", 2)["size_bytes"] == 51200


def test_rounding_is_reported_and_room_is_checked():
    result = text("create-ns", DRIVE, "--size", "1MB", "--block-size", 512)
    assert "from 1000000 to 1048576 bytes" in result.err and "2048 blocks of 512" in result.out
    refusal = message("create-ns", DRIVE, "--size", "2G", code=4)
    assert "needs 2147483648 bytes" in refusal and f"only {2039 * MIB} bytes" in refusal
    assert "512 + 0, 4096 + 0" in message("create-ns", DRIVE, "--size", "1M", "-b", 1024, code=3)
    assert "needs a size" in message("create-ns", DRIVE, code=2)
    assert "does not announce" in message("create-ns", "emu:source.img", "--size", "1M", code=3)


def test_like_makes_a_migrations_destination():
    sparse("target.img", MIB)
    drive, old = "emu:target.img?capacity=1G", "emu:source.img?block-size=512"
    created = run("create-ns", drive, "--like", old, "--attach")
    assert (created["block_size"], created["size_bytes"]) == (512, 8 * MIB)
    run("clone", old, drive, "-N", created["nsid"], "--yes", "--destination-is-zero", "--verify")
    os.truncate("target.img.ns2", 8 * MIB)
    assert same("source.img", "target.img.ns2")


@pytest.mark.parametrize("options, expected", [
    ((), (512, 8, 1, 8 * MIB)), (("--size", "16M"), (512, 8, 1, 16 * MIB)), (("--dps", 0), (512, 8, 0, 8 * MIB)),
    (("--block-size", 512), (512, 8, 1, 8 * MIB)), (("--metadata-size", 0), (512, 0, 0, 8 * MIB)),
    (("--flbas", 1), (4096, 0, 0, 8 * MIB))])
def test_like_fills_in_only_what_is_not_given(options, expected):
    protected = "block-size=512&metadata-size=8&pi=1"
    sparse("target.img", MIB)
    plan = run("create-ns", f"emu:target.img?capacity=1G&{protected}", "--like", f"emu:source.img?{protected}",
               *options, "--dry-run")
    assert (plan["block_size"], plan["metadata_size"], plan["dps"], plan["size_bytes"]) == expected


def test_rounding_is_dropped_where_it_alone_does_not_fit():
    sparse("target.img", MIB)
    size = 3840755982336
    for free, expected in ((size, size), (size + GIB, 3577 * GIB)):
        drive = f"emu:target.img?ns-granularity=1G&capacity={free + GIB}"
        assert run("create-ns", drive, "--like", f"emu:source.img?size={size}", "--dry-run")["size_bytes"] == expected
    assert run("create-ns", drive + "&fail-cns=0x16", "--size", "1M", "--dry-run")["size_bytes"] == MIB


def test_like_keeps_the_guard():
    sparse("target.img", MIB)
    form = "metadata-size=16&pi=1&guard="
    drive = f"emu:target.img?capacity=1G&qualified&{form}64"
    for guard, flbas in ((16, 2), (64, 3)):
        assert run("create-ns", drive, "--like", f"emu:source.img?{form}{guard}", "--dry-run")["flbas"] == flbas
    assert "(32-bit guard" in message("create-ns", drive, "--like", f"emu:source.img?{form}32", code=3)


def test_like_checks_every_bit_of_a_storage_tag():
    sparse("target.img", MIB)
    for guard, mask in ((32, 0xffff), (64, 0)):
        form = f"metadata-size=16&pi=1&guard={guard}"
        plan = run("create-ns", f"emu:target.img?capacity=1G&{form}", "--like", f"emu:source.img?{form}", "--dry-run")
        assert plan["lbstm"] == mask


def test_a_key_value_namespace_is_described_and_managed():
    drive = DRIVE + "&namespaces=2&key-value=2"
    assert "key-value" in run("info", drive, "-n", 2)["namespaces"][0]["cannot_copy"]
    assert "another command set" in run("info", drive + "&fail-cns=3", "-n", 2)["namespaces"][0]["cannot_copy"]
    assert run("ns-descs", drive, "-n", 2)["ns-descs"][1]["csi"] == "0x1"
    assert "Invalid I/O Command Set" in message("id-ns", drive, "-n", 2, code=3)
    run("detach-ns", drive, "-n", 2, "--yes")
    run("delete-ns", drive, "-n", 2, "--yes")
    assert run("list-ns", drive, "--all")["nsids"] == [1]


def test_the_broadcast_nsid_needs_its_own_flag():
    drive = DRIVE + "&namespaces=3"
    assert "--all" in message("delete-ns", drive, "-n", "0xffffffff", "--yes", code=4)
    assert run("delete-ns", drive, "--all", "--yes")["nsids"] == [1, 2, 3]
    assert run("list-ns", drive, "--all")["nsids"] == []


def test_virt_mgmt_by_name_and_by_number():
    shown = text("virt-mgmt", DRIVE + "&grant=2", "-c", 68, "--act", "assign", "--rt", "vi", "--nr", 5).out
    assert "5 VI asked for, 2 granted" in shown
    assert run("virt-mgmt", DRIVE, "-c", 68, "-a", 8, "-r", 0, "-n", 3)["nrm"] == 3
    assert "sriov_numvfs" in message("virt-mgmt", DRIVE + "&vfs-enabled=0", "-c", 68, "-a", "online", code=1)
    run("virt-mgmt", DRIVE, "-c", 68, "-a", 9)
    run("virt-mgmt", DRIVE, "-a", "primary", "-n", 4)
    listed = run("vf", "list", DRIVE)
    assert (listed["vfs"][0]["online"], listed["queues"]["free"], listed["interrupts"]["free"]) == (True, 5, 7)
    run("virt-mgmt", DRIVE, "-c", 68, "-a", "offline")
    assert run("vf", "list", DRIVE)["vfs"][0]["queues"] == 0
    assert "not the VF numbers" in message("virt-mgmt", DRIVE, "-c", 1, "-a", 7, code=1)


def test_online_with_its_function_disabled_names_sriov_numvfs():
    drive = DRIVE + "&vfs-enabled=0&vf-off-status=0x411f"
    assert "sriov_numvfs" in message("virt-mgmt", drive, "-c", 68, "-a", "online", code=1)
    assert "not the VF numbers" in message("virt-mgmt", drive, "-c", 1, "-a", "online", code=1)


def test_a_pool_that_the_primary_holds_comes_with_the_command_that_frees_it():
    drive = DRIVE + "&primary-holds"
    assert "the primary controller holds 12" in message(*provision(1, 2, 1, drive=drive), code=4)
    commands = re.findall(r"'nvmeext (.*?)'", text("vf", "list", drive).out)
    assert len(commands) == 2
    for command in commands:
        run(*command.split())
    assert run(*provision(1, 2, 1, drive=drive))["online"]


def test_provision_is_repeatable_and_release_reverses_it():
    before = run("vf", "list", DRIVE)
    assert len(run(*provision(2, 4, 2, "-n", 1, "--dry-run"))["steps"]) == 5
    assert run("vf", "list", DRIVE) == before
    done = run(*provision(2, 4, 2, "-n", 1))
    assert [done[key] for key in ("cntlid", "online", "queues", "interrupts", "nsids")] == [69, True, 4, 2, [1]]
    assert run(*provision(2, 4, 2, "-n", 1))["steps"] == []
    assert "--yes" in message("vf", "release", DRIVE, "--vf", 2, code=4)
    run("vf", "release", DRIVE, "--vf", 2, "--yes")
    assert run("vf", "list", DRIVE) == before
    assert run("vf", "release", DRIVE, "--vf", 2)["steps"] == []


def test_provision_checks_first():
    run(*provision(1, 8, 1))
    run("create-ns", DRIVE, "--size", "1M", "--attach")
    before = run("vf", "list", DRIVE)
    for words, code, cause in [(provision(2, 5, 1), 4, "only 4 are free"), (provision(2, 1, 1), 2, "from 2 to 8"),
                               (provision(0, 2, 1), 2, "numbered from 1"),
                               (provision(2, 2, 1, "-n", 9), 1, "does not exist"),
                               (provision(2, 2, 1, "-n", 2), 4, "private"),
                               (provision(2, 2, 1, "--bind", "nvme"), 3, "no PCI functions")]:
        assert cause in message(*words, code=code)
    assert run("vf", "list", DRIVE) == before


@pytest.mark.parametrize("fault", [f"fail=virt-mgmt&fail-at={n}" for n in (2, 3, 4)] + ["fail=attach", "grant=3"])
def test_a_failed_step_is_undone(fault):
    run(*provision(1, 2, 1))
    before = run("vf", "list", DRIVE)
    assert "were undone" in message(*provision(1, 4, 2, "-n", 1, drive=f"{DRIVE}&{fault}"), code=1)
    assert run("vf", "list", DRIVE) == before
