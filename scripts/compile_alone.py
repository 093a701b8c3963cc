"""Compiles each of the named files by itself, which finds the missing includes that a unity build hides."""

import subprocess
import sys

from translation_units import Unit, check_all, units_of


def compile_alone(unit: Unit) -> str:
    result = subprocess.run(["clang++", *unit.flags, "-Werror", "-fsyntax-only", *unit.sources], capture_output=True,
                            text=True)
    return f"{result.stderr}{unit.sources[0]} does not compile by itself" if result.returncode != 0 else ""


if __name__ == "__main__":
    # The build itself checks a file that is alone in its unit.
    shared = [unit for unit in units_of(sys.argv[1:]) if len(unit.sources) > 1]
    check_all([Unit([path], unit.flags) for unit in shared for path in unit.sources], b"alone", compile_alone)
