"""Every command of the tool's registry has a counterpart in C++, C and Python, with its flags and its result."""

import inspect
import json
import os
import re
import shutil
import sys

import pytest

from support.c_library import c_run
from support.disks import MIB, PIECES, same, sparse, used
from support.tool import BUILD, ROOT, run, sh, text

sys.path.insert(0, str(BUILD / "python"))
import nvmeext  # noqa: E402

COMMANDS = re.findall(r"^  (\S+(?: \S+)?)  ", text("--help").out, re.MULTILINE)
# How the tool prints.
PRINTING = {"progress", "json", "help", "output-format", "extents"}
ASKING = ("detach-ns", "delete-ns", "vf release", "prune")
DRIVE = "emu:d?capacity=1G&vfs=2&serial=same"
ON_DRIVE = {"device": DRIVE + "&at-risk=5"}
# One session that has every command: its name, and its settings.
SESSION = [
    ("list", {}), ("info", {**ON_DRIVE, "nsid": 1}), ("id-ctrl", {**ON_DRIVE, "vendor_specific": True}),
    *((name, ON_DRIVE) for name in ("nvm-id-ctrl", "id-ns-granularity", "list-ctrl", "primary-ctrl-caps")),
    *((name, {**ON_DRIVE, "nsid": 1}) for name in ("id-ns", "nvm-id-ns", "cmdset-ind-id-ns", "ns-descs")),
    ("decode", {"kind": "id-ctrl", "file": "page"}),
    ("get-lba-status", {**ON_DRIVE, "action": "allocated", "start_lba": 8, "range_len": 600, "max_dw": 5}),
    ("lba-status-log", {**ON_DRIVE, "follow": True}), ("lba-status-interval", {**ON_DRIVE, "lsiri": 600}),
    ("create-ns", {**ON_DRIVE, "size_bytes": MIB, "dry_run": True}),
    ("create-ns", {**ON_DRIVE, "nsze": 2048, "block_size": 512, "nmic": 1}), ("list-ns", {**ON_DRIVE, "all": True}),
    ("attach-ns", {**ON_DRIVE, "nsid": 2}), ("detach-ns", {**ON_DRIVE, "nsid": 2}),
    ("virt-mgmt", {**ON_DRIVE, "act": "assign", "cntlid": 3, "rt": "vi", "nr": 1}),
    ("vf provision", {**ON_DRIVE, "vf": 1, "queues": 2, "interrupts": 1, "nsid": 2}), ("vf list", ON_DRIVE),
    ("list-secondary", {**ON_DRIVE, "num_entries": 1}), ("vf release", {**ON_DRIVE, "vf": 1}),
    ("delete-ns", {**ON_DRIVE, "nsid": 2, "dry_run": True}), ("delete-ns", {**ON_DRIVE, "nsid": 2}),
    ("health", {"devices": DRIVE + "&percent-used=120"}), ("smart-log", ON_DRIVE),
    ("error-log", {**ON_DRIVE, "log_entries": 2}), ("device-self-test", {**ON_DRIVE, "self_test_code": "short"}),
    ("self-test-log", {**ON_DRIVE, "dst_entries": 2}), ("scan", {"source": ON_DRIVE["device"], "queue_depth": 2}),
    ("repair", {"destination": ON_DRIVE["device"], "overwrite": True}),
    ("map", {"source": DRIVE, "allocation": "scan"}),
    ("clone", {"source": DRIVE, "destination": "copy", "overwrite": True, "dry_run": True}),
    ("clone", {"source": DRIVE, "destination": "copy", "overwrite": True, "verify": True}),
    ("verify", {"source": DRIVE, "destination": "copy"}), ("snapshot", {"source": DRIVE, "destination": "snap"}),
    ("restore", {"source": "snap", "destination": "back", "overwrite": True}),
    ("list-snapshots", {"folder": "chain"}), ("prune", {"paths": "chain", "keep_last": 1, "dry_run": True}),
    ("prune", {"paths": "chain/full.snap"})]


def parameters(command):
    """The flag of each key; an operand has none."""
    return {key: flag for key, _, flag, _ in nvmeext._core.list_parameters(command, False)}


def in_python(command):
    name = re.sub("[ -]", "_", command)
    return getattr(nvmeext.Controller, name, None) or getattr(nvmeext, name)


def by_tool(command, settings):
    flags, words = parameters(command), ["--yes"] if command in ASKING else []
    for key, value in settings.items():
        words += [value] if not flags[key] else [f"--{flags[key]}"] if value is True else [f"--{flags[key]}", value]
    return run(*command.split(), *words)


def by_cpp(command, settings):
    return json.loads(sh(BUILD / "tests/run_driver", command, *(
        f"{key}={int(value) if value is True else value}" for key, value in settings.items())).out)


def by_c(command, settings):
    outcome = c_run(command, **settings)
    assert outcome.result == 0, outcome.message
    return outcome.document


def by_python(command, settings):
    given = dict(settings)
    if command == "decode":
        with open(given["file"], "rb") as page:
            return nvmeext.decode(given["kind"], page.read())
    if command == "health":
        given["devices"] = [given["devices"]]
    operands = [nvmeext.Controller(given.pop("device"))] if "device" in given else \
        [given.pop(key) for key in ("source", "destination") if key in given]
    result = in_python(command)(*operands, **given)
    return result.document if isinstance(result, nvmeext.Report) else result


def session(caller):
    """The results, without what differs from run to run. Each session has the same drive, which is the same file."""
    for name in os.listdir():
        if name.startswith(("d.", "snap")):
            os.remove(name)
    used("copy", 8 * MIB)
    used("back", 8 * MIB)
    shutil.copytree(ROOT / "tests/fixtures/v3", "chain", dirs_exist_ok=True)
    results = [caller(command, settings) for command, settings in SESSION]
    assert same("d", "copy") and same("d", "back")
    return [{key: value for key, value in result.items() if key not in ("seconds", "snapshot_id")}
            for result in results]


def test_the_session_has_every_command():
    assert {command for command, _ in SESSION} == set(COMMANDS)


@pytest.mark.parametrize("caller", [by_cpp, by_c, by_python])
def test_each_language_gives_the_documents_of_the_tool(caller):
    sparse("d", 8 * MIB, PIECES)
    with open("page", "wb") as page:
        page.write(text("id-ctrl", DRIVE, "-o", "binary").stdout)
    for step, wanted, got in zip(SESSION, session(by_tool), session(caller)):
        assert got == wanted, step


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_is_a_key(command):
    flags = set(re.findall(r"^ +(?:-\w, )?--([a-z-]+)", text(*command.split(), "--help").out, re.MULTILINE))
    keys = parameters(command)
    # A library asks no question about a drive; on_plan takes the question's place.
    assert flags - PRINTING - ({"yes"} if "on_plan" in keys else set()) <= set(keys.values())


@pytest.mark.parametrize("command", sorted(set(COMMANDS) - {"decode"}))
def test_every_key_is_a_keyword_that_help_shows(command):
    # These are in a Controller or an Endpoint, or have a function of their own: identify_page() and verify_snapshot().
    elsewhere = r"device|timeout_ms|(source|destination)(_\w+)?|backup_\w+|parent|snapshot|" \
        r"output_format|on_progress|on_warning"
    shown = inspect.signature(in_python(command)).parameters
    assert {key for key in parameters(command) if not re.fullmatch(elsewhere, key)} <= set(shown)
    assert set(shown) - {"self", "file"} <= set(parameters(command))


def test_the_library_page_names_every_key_that_is_not_its_flag():
    page = (ROOT / "man/libnvmeext.3").read_text()
    for command in COMMANDS:
        for key, flag in parameters(command).items():
            assert key == flag.replace("-", "_") or re.search(rf"\b{key}\b", page), key


def test_maps_and_raw_pages(source):
    for output_format in ("ddrescue", "bmap"):
        wanted = text("map", source, "-o", output_format).out
        assert nvmeext.map(source, output_format=output_format) == wanted
        assert c_run("map", source=source, output_format=output_format).output.decode() == wanted
    shutil.copy(source, "d")
    assert c_run("id-ctrl", device=DRIVE, output_format="binary").output[4:9] == b"same "


def test_the_c_example(source):
    sh("cc", "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", f"-I{ROOT}/bindings/c",
       ROOT / "examples/c/allocated.c", f"-L{BUILD}", "-lnvmeext", f"-Wl,-rpath,{BUILD}", "-o", "allocated")
    assert sh("./allocated", f"emu:{source}").out == "16 blocks at LBA 0\n272 blocks at LBA 512\n288 blocks in all\n"
