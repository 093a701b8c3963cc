"""Usage, questions, terminals and signals."""

import json
import os
import signal
import subprocess

import pytest

from support.disks import KIB, MIB, content, junk, same, sparse
from support.terminal import on_terminal
from support.tool import TOOL, message, run, sh, start, text, validator


@pytest.mark.parametrize("words, cause", [
    (["clnoe", "a", "b"], "did you mean clone?"),
    (["vf", "provison", "x"], "did you mean vf provision?"),
    (["clone", "a", "b", "--verfy"], "did you mean --verify?"),
    (["clone", "a", "b", "--allocation", "filesytem"], "did you mean filesystem?"),
    (["clone", "a"], "DST is missing"),
    (["clone", "a", ""], "DST is missing"),
    (["clone", "a", "b", "c"], "'c' is one argument too many"),
    (["clone", "a", "b", "--rate-limit", "fast"], "--rate-limit takes"),
    (["clone", "a", "b", "--queue-depth", "0"], "from 1 to 1024"),
    (["map", "source.img", "--request-size", "5000"], "power of two"),
    (["map", "source.img", "-n", "1"], "takes no namespace ID"),
    (["map", "."], "a directory"),
    (["id-ns", "emu:source.img", "-n", "0x100000000"], "from 0 to 4294967295"),
    (["get-lba-status", "emu:source.img"], "--action is missing"),
    (["verify", "source.img"], "verify SRC DST"),
])
def test_wrong_usage_names_the_cause(source, words, cause):
    assert cause in message(*words, code=2)
    plain = text(*words, code=2)
    assert cause in plain.err and plain.out == ""


def test_an_error_carries_errno_or_status(source):
    assert run("map", "missing.img", code=1)["error"]["errno"] == 2
    error = run("nvm-id-ctrl", "emu:source.img?version=1.4", code=3)["error"]
    assert (error["kind"], error["sct"], error["sc"], error["dnr"]) == ("unsupported", 0, 2, True)


def test_without_a_terminal_nothing_is_overwritten_unasked(source, destination):
    before = content(destination)
    assert "--yes" in message("clone", source, destination, code=4)
    assert run("clone", source, destination, "--dry-run")["overwrites"]
    assert not run("clone", source, "new.img", "--dry-run")["overwrites"]
    assert content(destination) == before
    assert sorted(os.listdir()) == ["destination.img", "source.img"]


def test_the_question_shows_what_would_be_lost(source, destination):
    target = "emu:destination.img?serial=S123&model=Model%"
    code, shown = on_terminal("clone", source, target, answer=b"\n")
    assert code == 4 and "Model%, serial S123, namespace 1, 8.00 MiB" in shown.split("This will")[1]
    assert not same(source, destination)
    assert on_terminal("clone", source, target, answer=b"y\n")[0] == 0
    assert same(source, destination)


def test_bars_and_colours_are_for_terminals():
    sparse("full.img", 0, [(0, junk(2 * MIB))])
    slow = ("clone", "full.img", "/dev/null", "--rate-limit", "4M", "--request-size", "64K")
    shown = on_terminal(*slow)[1]
    assert "% of 2.00 MiB" in shown and "MiB/s" in shown and "left" in shown
    assert text(*slow).err == ""
    assert "\x1b[1;31m" in on_terminal("map", "missing")[1]
    assert "\x1b" not in on_terminal("map", "missing", NO_COLOR="1")[1]


@pytest.mark.parametrize("words", [("clone", "source.img", "-"), ("snapshot", "source.img", "-"),
                                   ("id-ctrl", "emu:source.img", "-o", "binary")])
def test_binary_output_to_a_terminal_is_refused(source, words):
    code, shown = on_terminal(*words)
    assert code == 4 and "redirect it" in shown


def test_names_stay_text(source):
    name = os.fsdecode(b'-odd \x1b[2J"\xff\n.img')
    source.rename(name)
    shown = text("map", "--", name).out
    assert "\x1b" not in shown and '-odd \\x1b[2J"\\xff\\x0a.img' in shown
    assert run("map", "./" + name)["source"]["name"] == './-odd \x1b[2J"\ufffd\n.img'


def test_a_locale_that_groups_digits_changes_nothing(source, tmp_path):
    sh("localedef", "-i", "de_DE", "-f", "UTF-8", tmp_path / "de_DE.UTF-8")
    german = {**os.environ, "LOCPATH": str(tmp_path), "LC_ALL": "de_DE.UTF-8"}
    assert sh("printf", "%'d", "1000", env=german).out == "1.000"
    words = ("id-ns", "emu:source.img", "--json")
    assert text(*words, env=german).out == text(*words).out


def test_progress_as_json_comes_once_a_second(source):
    sparse("full.img", 0, [(0, junk(3 * MIB))])
    result = text("clone", "emu:full.img?holes=ff", "new.img", "--progress=json", "--rate-limit", "2M",
                  "--request-size", "64K", "--json")
    lines = [json.loads(line) for line in result.err.splitlines()]
    for line in lines:
        validator("progress").validate(line)
    copying = [line["done_bytes"] for line in lines if line.get("phase") == "copy"]
    assert any(0 < done < 3 * MIB for done in copying) and copying[-1] == 3 * MIB
    assert any("warning" in line for line in lines)


def test_a_failure_while_streaming_is_still_one_document():
    sparse("many.img", 40 * MIB, [(i * MIB, junk(4 * KIB, i)) for i in range(40)])
    document = run("map", "emu:many.img?ralbas=0&bad=9984", code=1)
    assert document["extents"] and "LBA 9984" in document["error"]["message"]


def test_output_that_cannot_be_written_is_a_failure(source):
    with open("/dev/full", "wb") as full:
        assert "No space left" in text("map", source, "--json", stdout=full, code=1).err


@pytest.mark.parametrize("signal_number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_a_copy_that_waits_on_a_pipe(signal_number):
    process = start("clone", "-", "new.img", "--progress=json", stdin=subprocess.PIPE)
    process.stdin.write(bytes(MIB))
    process.stdin.flush()
    while b"copy" not in process.stderr.readline():
        pass
    process.send_signal(signal_number)
    assert process.wait() == 130
    assert os.listdir() == []


def test_lacking_privilege_is_explained(root, source):
    os.chmod(source, 0o600)
    with open(TOOL, "rb") as tool:
        result = sh(f"/proc/self/fd/{tool.fileno()}", "map", source, user=65534, pass_fds=[tool.fileno()],
                    check=False)
    assert result.returncode == 1 and "run it as root" in result.err
