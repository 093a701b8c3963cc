"""What build/ compiles and how, for the checks that run a compiler, and a cache of the checks that have passed."""

import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Callable, NamedTuple

ROOT = Path(__file__).resolve().parents[1]
BUILD = ROOT / "build"
PASSED = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"), "nvmeext/passed")


class Unit(NamedTuple):
    """One source file, or all those of a folder that are compiled together."""
    sources: list[Path]
    flags: list[str]


def units_of(names: list[str]) -> list[Unit]:
    """The units that hold the named files, without their other files. A file that is never compiled is an error."""
    missing = {Path(name).resolve() for name in names}
    units = []
    for entry in json.loads((BUILD / "compile_commands.json").read_text()):
        sources = [Path(entry["file"])]
        if sources[0].parent.name == "Unity":
            sources = [Path(name) for name in re.findall(r'^#include "(.*)"', sources[0].read_text(), re.MULTILINE)]
        sources = [path.resolve() for path in sources if path.resolve() in missing]
        missing -= set(sources)
        words = shlex.split(entry["command"])
        flags = [word for word in words[1:words.index("-o")] if word != "-Werror"]
        if sources:
            units.append(Unit(sources, [*flags, "-Wno-unknown-warning-option"]))
    if missing:
        sys.exit(f"build/ does not compile these, so they cannot be checked: {' '.join(map(str, sorted(missing)))}")
    return units


def check_all(units: list[Unit], settings: bytes, check: Callable[[Unit], str]) -> None:
    """Runs `check`, which returns its complaints, on each unit that has not passed with the same inputs. Then exits.

    The inputs are the settings, the flags, the project's files that the unit reads, and the system's packages."""
    packages = Path("/var/lib/dpkg/status")
    settings += subprocess.check_output(["clang", "--version"]) + (packages.read_bytes() if packages.exists() else b"")

    def passes(unit: Unit) -> bool:
        digest = hashlib.sha256(settings + " ".join(unit.flags).replace(str(ROOT), "").encode())
        for path in sorted(files_read_by(unit)):
            digest.update(str(path.relative_to(ROOT)).encode() + hashlib.sha256(path.read_bytes()).digest())
        mark = PASSED / digest.hexdigest()
        if not mark.exists():
            if complaints := check(unit):
                print(complaints, flush=True)
                return False
            mark.touch()
        return True

    PASSED.mkdir(parents=True, exist_ok=True)
    # The largest go first, so that none is left to run alone at the end.
    units = sorted(units, key=lambda unit: -sum(path.stat().st_size for path in unit.sources))
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        sys.exit(0 if all(list(pool.map(passes, units))) else 1)


def files_read_by(unit: Unit) -> set[Path]:
    """The unit's sources, and every header of the project that they may include."""
    folders = [Path(flag[2:]) for flag in unit.flags if flag.startswith("-I")]
    found, pending = set(unit.sources), list(unit.sources)
    while pending:
        path = pending.pop()
        for name in re.findall(r'^\s*#\s*include\s*["<](.*?)[">]', path.read_text(), re.MULTILINE):
            for header in ((folder / name).resolve() for folder in (path.parent, *folders)):
                if header not in found and header.is_relative_to(ROOT) and header.is_file():
                    found.add(header)
                    pending.append(header)
    return found
