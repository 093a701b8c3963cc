"""The logs of a drive's health, its self-tests, and the verdicts."""

import os
import signal
import struct

import pytest

from support.disks import MIB, sparse
from support.tool import ROOT, extents, finished, message, run, sh, start, text, wait_for, warns

pytestmark = pytest.mark.usefixtures("source")


def drive(options=""):
    return "emu:source.img?" + options


def judged(options, *flags, code=0):
    entry, = run("health", drive(options), *flags, code=code)["drives"]
    return entry["verdict"], "; ".join(entry["reasons"])


def test_every_field_of_a_smart_log_is_read_from_its_offset():
    page = struct.pack("<BHBBBB25x", 5, 300, 4, 10, 120, 1) + b"".join(
        (2**64 + i).to_bytes(16, "little") for i in range(10)) + struct.pack(
        "<II8H4I280x", 11, 12, 301, 0, 303, 0, 0, 0, 0, 308, 21, 22, 23, 24)
    wide = "data_units_read data_units_written host_read_commands host_write_commands controller_busy_time " \
        "power_cycles power_on_hours unsafe_shutdowns media_errors num_err_log_entries".split()
    from_hex = run("decode", "smart-log", "-", input=page.hex().encode())
    assert run("decode", "smart-log", "-", input=page) == from_hex == {
        "schema_version": 1, "critical_warning": 5, "temperature": 300, "avail_spare": 4, "spare_thresh": 10,
        "percent_used": 120, "endurance_grp_critical_warning_summary": 1,
        **{key: str(2**64 + i) for i, key in enumerate(wide)}, "warning_temp_time": 11, "critical_comp_time": 12,
        "temperature_sensor_1": 301, "temperature_sensor_3": 303, "temperature_sensor_8": 308,
        "thm_temp1_trans_count": 21, "thm_temp2_trans_count": 22, "thm_temp1_total_time": 23,
        "thm_temp2_total_time": 24}


@pytest.mark.parametrize("log", ["smart-log", "error-log", "self-test-log"])
def test_a_saved_log_decodes(log):
    name = drive("rejected-commands=3&version=1.2")
    assert run("decode", log, "-", input=text(log, name, "-o", "binary").stdout) == run(log, name)
    message("decode", log, "-", input=b"not a log", code=2)


def test_the_error_log():
    name = drive("rejected-commands=2&media-errors=1&bad=77&error-entries=256")
    assert len(run("error-log", name)["errors"]) == 64
    assert [(entry["error_count"], entry["status_field"], entry["lba"])
            for entry in run("error-log", name, "-e", 2)["errors"]] == [(3, 0x4281, 77), (2, 0x4002, 0)]
    assert len(text("error-log", name, "-e", 2, "-b").stdout) == 128
    shown = text("error-log", name).out
    assert "Unrecovered Read Error" in shown and shown.count("error_count") == 3
    assert "1 or more" in message("error-log", name, "-e", 0, code=2)


def test_what_a_drive_lacks_is_named():
    assert "LPA bit 0" in message("smart-log", drive(), "-n", 1, code=3)
    assert "OACS bit 4" in message("self-test-log", drive("self-test=0"), code=3)
    assert "OACS bit 4" in message("device-self-test", drive("self-test=0"), "-s", 1, code=3)


def test_nothing_starts_a_test_or_acknowledges_the_log_unasked():
    run("lba-status-log", drive("at-risk=9"), "--rae")
    for command in ("health", "info", "device-self-test", "self-test-log", "scan"):
        run(command, drive("at-risk=20"))
    assert not os.path.exists("source.img.health")
    assert extents(run("lba-status-log", drive("at-risk=20"), "--rae")["ns_elements"][0]) == [(9, 1)]


def test_a_failed_self_test_is_a_warning_until_an_extended_one_passes():
    assert run("device-self-test", drive("bad=33"), "-s", "short", "--wait")["last"]["passed"]
    assert run("device-self-test", drive("bad=33&self-test-ms=200"), "-s", 2, "-w", code=1)["last"]["failing_lba"] == 33
    newest = run("self-test-log", drive(), "-e", 1)["List of Valid Reports"]
    assert [(entry["Self test result"], entry["Self test code"], entry["Failing LBA"]) for entry in newest] \
        == [(7, 2, 33)]
    assert judged("") == ("warning", "its extended self-test failed at LBA 33")
    run("device-self-test", drive(), "-s", "extended")
    assert judged("") == ("ok", "")


def test_a_running_self_test_outlasts_the_wait_and_can_be_aborted():
    name = drive("self-test-ms=3600000")
    waiting = start("device-self-test", name, "-s", 1, "--wait")
    wait_for(lambda: os.path.exists("source.img.health"))
    waiting.send_signal(signal.SIGINT)
    code, said = finished(waiting)
    assert code == 130 and "goes on" in said
    assert "short self-test is running" in text("device-self-test", name).out
    assert "already running" in message("device-self-test", name, "-s", 2, code=4)
    assert run("device-self-test", name, "-s", "0xf")["last"]["meaning"] == "aborted by a command"


@pytest.mark.parametrize("options, verdict, reason", [
    ("rejected-commands=5000", "ok", ""), ("percent-used=130&critical-warning=4", "worn", "130%"),
    ("media-errors=2&bad=77", "warning", "2 media errors, the latest at LBA 77"),
    ("temperature=360", "warning", "87 degrees C"), ("at-risk=5+3", "warning", "3 blocks"),
    ("spare=9", "failing", "9% is left"), ("critical-warning=8", "failing", "read-only"),
    ("critical-warning=4", "failing", "no longer reliable"), ("spare=0&spare-threshold=0", "ok", ""),
    ("spare=0&spare-threshold=0&temperature=0", "unknown", "reports neither")])
def test_verdicts(options, verdict, reason):
    found = judged(options, code=7 if verdict == "failing" else 0)
    assert found[0] == verdict and reason in found[1] and bool(reason) == bool(found[1])
    assert run("info", drive(options))["health"]["verdict"] == verdict
    assert verdict in text("info", drive(options)).out


def test_known_media_errors_can_be_accepted():
    assert judged("media-errors=2", "--accept-media-errors", 2)[0] == "ok"
    assert judged("media-errors=3", "--accept-media-errors", 2)[0] == "warning"


def test_a_drive_that_cannot_be_asked_hides_no_other():
    names = ["emu:missing.img", drive("fail=log"), drive()]
    assert [entry["verdict"] for entry in run("health", *names, code=1)["drives"]] == ["unknown", "unknown", "ok"]
    assert "spare=1: failing" in text("health", *names, drive("spare=1"), code=7).out


def test_a_later_log_that_cannot_be_read_is_not_ok():
    verdicts = {run("health", drive(f"fail=log&fail-at={nth}"), code=1)["drives"][0]["verdict"] for nth in (2, 3)}
    assert verdicts == {"unknown"}


def test_a_plan_warns_of_a_failing_drive_on_either_side(destination):
    words = ("--yes", "--dry-run")
    assert warns(run("clone", drive("spare=1"), destination, *words), "spare=1 is failing")
    assert warns(run("clone", drive(), f"emu:{destination}?critical-warning=4", *words), "warning=4 is failing")
    assert run("clone", drive("percent-used=200"), f"emu:{destination}?fail=log", *words)["warnings"] == []


def test_the_recipe_for_prometheus():
    sparse('a"b\\c', MIB)
    document = text("health", 'emu:a"b\\c?serial=S&spare=5&media-errors=3', "emu:missing", "--json", code=7).stdout
    lines = sh("jq", "-r", "-f", ROOT / "examples/prometheus.jq", input=document).out.splitlines()
    labels = r'device="emu:a\"b\\c?serial=S&spare=5&media-errors=3",serial="S"'
    assert {f'nvmeext_verdict{{{labels},verdict="failing"}} 1', f'nvmeext_verdict{{{labels},verdict="ok"}} 0',
            'nvmeext_verdict{device="emu:missing",serial="",verdict="unknown"} 1',
            f"nvmeext_temperature_celsius{{{labels}}} 37", f"nvmeext_spare_ratio{{{labels}}} 0.05",
            f"nvmeext_media_errors_total{{{labels}}} 3"} <= set(lines)


def test_waiting_for_blocks_at_risk():
    assert extents(run("lba-status-log", drive("at-risk=9"), "--wait")["ns_elements"][0]) == [(9, 1)]
    waiting = start("lba-status-log", drive(), "--wait", "--progress=json")
    assert b'"phase":"wait"' in waiting.stderr.readline()
    waiting.send_signal(signal.SIGINT)
    assert finished(waiting)[0] == 130
    assert "contradict" in message("lba-status-log", drive(), "--wait", "--rae", code=2)
