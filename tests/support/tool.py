"""Runs the command-line tool. Every JSON document that passes through here is checked against its schema."""

import functools
import json
import os
import signal
import subprocess
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("NVMEEXT_BUILD", ROOT / "build")).resolve()
TOOL = BUILD / "nvmeext"
PLUGIN = BUILD / "nbdkit-nvmeext-plugin.so"
os.environ["PATH"] += ":/usr/sbin:/sbin"


def sh(*words, check=True, **options):
    """Run a program. A failure shows what it printed."""
    options = {"stdout": subprocess.PIPE, "timeout": 1800, **options}
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    result = subprocess.run([str(word) for word in words], stderr=subprocess.PIPE, **options)
    result.out = (result.stdout or b"").decode(errors="replace")
    result.err = result.stderr.decode(errors="replace")
    assert not check or result.returncode == 0, f"{words}: {result.out[-3000:]}{result.err[-3000:]}"
    return result


def text(*words, code=0, **options):
    result = sh(TOOL, *words, check=False, **options)
    assert result.returncode == code, result.err + result.out[-1500:]
    return result


@functools.lru_cache(maxsize=None)
def validator(name):
    import jsonschema
    schemas = {path.name: json.loads(path.read_text()) for path in (ROOT / "schemas").glob("*.json")}
    schema = schemas[name + ".json"]
    return jsonschema.Draft202012Validator(schema, resolver=jsonschema.RefResolver("", schema, store=schemas))


def run(*words, code=0, **options):
    document = json.loads(text(*words, "--json", code=code, **options).stdout.decode("utf-8"))
    failed = "error" in document
    assert failed == (code not in (0, 6, 7) and (words[0] not in ("list", "health") or code == 2))
    if failed:
        validator("error").validate(document)
    if not failed or "equal" in document or "running" in document:
        validator("-".join(words[:2]) if words[0] == "vf" else words[0]).validate(document)
    return document


def message(*words, code, **options):
    return run(*words, code=code, **options)["error"]["message"]


def warns(document, words):
    return any(words in warning for warning in document["warnings"])


def extents(document, key="extents"):
    return [(extent["slba"], extent["blocks"]) for extent in document[key]]


def start(*words, **options):
    return subprocess.Popen([str(word) for word in (TOOL, *words)], **{
        "stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options})


def start_copying(*words, rate="4M", **options):
    """Start a slow copy, and return once it is under way."""
    process = start(*words, "--rate-limit", rate, "--progress=json", **options)
    while b'"phase":"copy"' not in (line := process.stderr.readline()):
        assert line, "it has ended"
    return process


def held_copying(*words, **options):
    """The same, but stopped there until `finished`, so that no test races with it."""
    process = start_copying(*words, **options)
    process.send_signal(signal.SIGSTOP)
    return process


def finished(process):
    """Its exit code, and what it printed."""
    process.send_signal(signal.SIGCONT)
    said = b"".join(filter(None, process.communicate()))
    return process.returncode, said.decode(errors="replace")


def wait_for(condition):
    """Return the condition's first true value."""
    deadline = time.monotonic() + 60
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited a minute in vain"
        time.sleep(0.01)
    return value


def wait_for_checkpoint(state):
    def offset():
        try:
            return json.loads(Path(state).read_text())["offset"]
        except FileNotFoundError:
            return 0
    return wait_for(offset)
