"""Runs clang-tidy on the files that are named, a folder at a time, so that headers are analysed once for each folder.

Some checks look only at the main file, and would find nothing in CMake's unity file, which has only #include lines.
So the sources are joined end to end, and each finding is traced back to its own file."""

import re
import subprocess
import sys
import tempfile

from translation_units import BUILD, ROOT, Unit, check_all, units_of


def tidy(unit: Unit) -> str:
    lines = [(path, number, line) for path in unit.sources
             for number, line in enumerate(path.read_text().split("\n"), 1)]
    with tempfile.NamedTemporaryFile("w", dir=BUILD, suffix=unit.sources[0].suffix) as joined:
        joined.write("\n".join(line for _, _, line in lines))
        joined.flush()
        result = subprocess.run(["clang-tidy", "--quiet", f"--config-file={ROOT}/.clang-tidy", joined.name, "--",
                                 *unit.flags, "-iquote", str(unit.sources[0].parent)], capture_output=True, text=True)
    if result.returncode == 0:
        return ""

    def origin(place: re.Match[str]) -> str:
        path, number, _ = lines[int(place[1]) - 1]
        return f"{path}:{number}"

    said = re.sub(re.escape(joined.name) + r":(\d+)", origin, result.stdout + result.stderr)
    return f"{said}clang-tidy failed in {unit.sources[0].parent} with status {result.returncode}"


if __name__ == "__main__":
    check_all(units_of(sys.argv[1:]),
              (ROOT / ".clang-tidy").read_bytes() + subprocess.check_output(["clang-tidy", "--version"]), tidy)
