"""Man pages, schemas and the shells' completions."""

import os
import re
from pathlib import Path

import pytest

from support.shells import by_bash, by_fish, by_zsh
from support.tool import BUILD, ROOT, sh, text

COMMANDS = re.findall(r"^  (\S+(?: \S+)?)  ", text("--help").out, re.MULTILINE)


def test_the_committed_files_are_those_of_the_registry():
    for folder in ("man", "completions"):
        os.mkdir(folder)
    sh(BUILD / "cli" / "write_manual", ".")
    made = sorted(Path().glob("*/*"))
    assert [path.name for path in made if path.suffix == ".1"] == sorted(os.listdir(ROOT / "man"))[1:]
    for path in made:
        assert path.read_text() == (ROOT / path).read_text(), "run: cmake --build build --target manual"


@pytest.mark.parametrize("command", COMMANDS)
def test_help_and_the_page_agree(command):
    name = command.replace(" ", "-")
    page = re.sub(".\b", "", sh("mandoc", "-Tascii", "-Owidth=1000", ROOT / "man" / f"nvmeext-{name}.1").out)
    shown = text(*command.split(), "--help").out
    assert set(re.findall(r"--[a-z-]+", page)) == set(re.findall(r"--[a-z-]+", shown))
    assert page.index("EXAMPLES") < page.index("DESCRIPTION")
    assert (ROOT / "schemas" / f"{name}.json").exists()


def test_the_pages_are_clean():
    assert len(COMMANDS) == 39
    assert sh("mandoc", "-Tlint", *(ROOT / "man").iterdir()).out == ""


def test_the_library_page_has_every_c_function():
    functions = set(re.findall(r"\b(nvmeext_\w+)\(", (ROOT / "bindings/c/nvmeext.h").read_text()))
    assert functions <= set(re.findall(r"nvmeext_\w+", (ROOT / "man/libnvmeext.3").read_text()))


@pytest.mark.parametrize("complete", [by_bash, by_zsh, by_fish])
@pytest.mark.parametrize("line, wanted", [
    ("nvmeext sna", "snapshot"), ("nvmeext vf pro", "provision"), ("nvmeext clone --salvage-m", "salvage-map"),
    ("nvmeext map --allocation lb", "lba-status"), ("nvmeext map --allocation=fi", "filesystem"),
    ("nvmeext vf provision --bind vf", "vfio-pci"), ("nvmeext decode ns-", "ns-descs"),
    ("nvmeext clone --map x sou", "source.img"), ("nvmeext id-ns -o b", "binary"),
    ("nvmeext prune a b sou", "source.img")])
def test_completions(source, complete, line, wanted):
    assert wanted in complete(line)
