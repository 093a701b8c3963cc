"""Checks the direction of the library's includes, and which private headers the tool and the bindings use."""

import re
import sys
from pathlib import Path
from typing import Iterator

ROOT = Path(__file__).resolve().parents[1]
SOURCE = ROOT / "libnvmeext/src"


def includes(folder: Path) -> Iterator[tuple[Path, str]]:
    """Each file under the folder, with each private header of the library that it includes."""
    for path in sorted(folder.rglob("*.[ch]pp")):
        for name in re.findall(r'^#include ["<](\w+/[\w.]+)[">]', path.read_text(), re.MULTILINE):
            if (SOURCE / name).exists():
                yield path.relative_to(ROOT), name


def faults() -> Iterator[str]:
    """Both rules are read from the architecture page, so that it cannot go out of date."""
    page = (ROOT / "docs/architecture.md").read_text()
    order = re.findall(r"^\| ([a-z]+) \|", page, re.MULTILINE)
    for folder in sorted(path for path in SOURCE.iterdir() if path.is_dir()):
        if folder.name not in order:
            yield f"{folder.name}/ is not in the table of docs/architecture.md"
            continue
        for path, name in includes(folder):
            if name.split("/")[0] not in order[:order.index(folder.name) + 1]:
                yield f"{path} includes {name}, from a folder that comes after its own"
    allowed = set(re.findall(r"`(\w+/\w+\.hpp)`", page))
    used = [pair for name in ("cli", "bindings") for pair in includes(ROOT / name)]
    for path, name in used:
        if name not in allowed:
            yield f"{path} includes {name}, which docs/architecture.md does not list for it"
    for name in sorted(allowed - {name for _, name in used}):
        yield f"docs/architecture.md lists {name}, which neither the tool nor a binding includes"
    for path, name in includes(ROOT / "libnvmeext/include"):
        yield f"{path} is public, and includes {name}"


if __name__ == "__main__":
    sys.exit("\n".join(faults()) or 0)
