"""The flags of nvme-cli, on the commands that both programs have."""

import re

import pytest

from support.tool import TOOL, extents, message, run, sh, text

DRIVE = "emu:source.img?vfs=3&capacity=2G"
pytestmark = pytest.mark.usefixtures("source")


def test_every_flag_of_the_installed_nvme_cli_works_or_is_refused_with_a_reason():
    theirs = re.findall(r"^  ([a-z-]+)  ", sh("nvme", "help", check=False).out, re.MULTILINE)
    shared = set(theirs) & set(re.findall(r"^  ([a-z-]+)  ", text("--help").out, re.MULTILINE))
    shared.remove("verify")  # Theirs sends the Verify command, and only the name is the same.
    assert len(shared) >= 19
    for command in shared:
        shown = sh("nvme", command, "--help", check=False)
        flags = re.findall(r"\[\s+(--[a-z-]+)(=<\w+>)?(?:, (-\w))?", shown.out + shown.err)
        assert flags, command
        for name, value, letter in flags:
            for flag in filter(None, (name, letter)):
                words = [flag, "json" if name == "--output-format" else "1"] if value else [flag]
                result = sh(TOOL, command, *words, "--help", check=False)
                assert result.returncode == 0 or f"nvme-cli's {name}: " in result.err, (command, flag, result.err)


def test_other_spellings_of_our_options():
    assert text("id-ctrl", DRIVE, "-b").stdout == text("id-ctrl", DRIVE, "-o", "binary").stdout
    assert run("id-ctrl", DRIVE, "-H", "-t", 5000) == run("id-ctrl", DRIVE)
    assert run("id-ctrl", DRIVE, "-v")["vs"] == run("id-ctrl", DRIVE, "-V")["vs"] == "00" * 1024
    run("create-ns", DRIVE, "--nsze", "1Ki", "--csi", 0)
    assert run("id-ns", DRIVE, "-n", 2, "--force")["nsze"] == 1024
    assert run("list-secondary", DRIVE, "-e", 2)["num"] == 2
    assert [entry["Type"] for entry in run("ns-descs", DRIVE)["ns-descs"]] == ["nguid", "csi"]
    assert extents(run("get-lba-status", DRIVE, "-a", 2, "--max-dw", 5, "--timeout", 100)) == [(0, 16), (512, 272)]


def test_sizes_in_si_units():
    plan = run("create-ns", DRIVE, "-S", "1G", "-C", "1G", "-f", 0, "-a", 3, "-i", 4, "-e", 5, "-l", 6, "--dry-run")
    assert [plan[key] for key in ("requested_bytes", "nsze", "ncap", "anagrpid", "nvmsetid", "endgid", "lbstm")] \
        == [10**9, 954 * 2048, 954 * 2048, 3, 4, 5, 6]
    plan = run("create-ns", DRIVE, "--nsze-si", 5000, "--ncap-si", "1M", "-f", 0, "--dry-run")
    assert (plan["nsze"], plan["ncap"]) == (5000, 2048)


@pytest.mark.parametrize("words, cause", [
    ("create-ns --size 1M --csi 2", "--csi: only namespaces of the NVM Command Set"),
    ("create-ns --size 1M -y 0", "--csi must be written out"), ("create-ns --size 1M -z", "--azr: it is for zoned"),
    ("create-ns -s 8 -S 1G", "give one of them"), ("get-lba-status -a 2 -m 4", "MNDW must be 5 or more"),
    ("get-lba-status -a 2 -o binary", "not one raw page")])
def test_refusals(words, cause):
    command, *options = words.split()
    assert cause in message(command, DRIVE, *options, code=2)
