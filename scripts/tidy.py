"""Runs clang-tidy on the files that are named. One that passed is skipped until something that it reads changes."""

import hashlib
import json
import os
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PASSED = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"), "nvmeext/tidy")
COMMANDS = {entry["file"]: entry["command"]
            for entry in json.loads((ROOT / "build/compile_commands.json").read_text())}
SETTINGS = subprocess.check_output(["clang-tidy", "--dump-config"], cwd=ROOT) + subprocess.check_output(
    ["clang-tidy", "--version"])


def key_of(path: Path) -> str:
    words = [word for word in shlex.split(COMMANDS[str(path)]) if word != "-Werror"]
    words = words[:words.index("-o")]
    digest = hashlib.sha256(SETTINGS + " ".join(words).replace(str(ROOT), "").encode())
    rule = subprocess.check_output([*words, "-M", path], text=True)
    for name in shlex.split(rule.replace("\\\n", " "))[1:]:
        digest.update(Path(name).read_bytes())
    return digest.hexdigest()


def passes(name: str) -> bool:
    mark = PASSED / key_of(ROOT / name)
    if mark.exists():
        return True
    result = subprocess.run(["clang-tidy", "-p", "build", "--quiet", "--extra-arg=-Wno-unknown-warning-option", name],
                            cwd=ROOT, capture_output=True, text=True)
    if result.returncode != 0:
        print(result.stdout + result.stderr, flush=True)
        return False
    mark.touch()
    return True


if __name__ == "__main__":
    PASSED.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        sys.exit(0 if all(list(pool.map(passes, sys.argv[1:]))) else 1)
