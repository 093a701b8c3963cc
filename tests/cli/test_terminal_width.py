"""Help, plans, questions and errors on terminals of several widths."""

import re
import shlex

import pytest

from support.terminal import on_terminal
from support.tool import text

COMMANDS = re.findall(r"^  (\S+(?: \S+)?)  ", text("--help").out, re.MULTILINE)


def lines_of(shown):
    return re.sub("\x1b\\[\\w*;?\\w*", "", shown).splitlines()


@pytest.mark.parametrize("columns", [60, 80])
def test_help_fits_and_loses_no_word(columns):
    for command in ["", *COMMANDS]:
        words = (*command.split(), "--help")
        shown = on_terminal(*words, columns=columns)[1]
        assert max(map(len, lines_of(shown))) <= columns, command
        assert [word for word in shown.split() if word not in "#\\"] == \
            [word for word in text(*words).out.split() if word not in "#\\"]


def test_a_broken_example_is_still_one_command():
    shown = on_terminal("clone", "--help", columns=60)[1].replace("\r", "")
    assert "\\\n" in shown
    examples = shown.split("Examples\n")[1].split("\n\n")[0].replace("\\\n", "").splitlines()
    commands = list(filter(None, (shlex.split(line, comments=True) for line in examples)))
    assert {words[0] for words in commands} == {"nvmeext"}
    assert ["--cutover", "systemctl stop db && umount /data"] in [words[-2:] for words in commands]


def test_the_plan_and_the_question_fit(source, destination):
    code, shown = on_terminal("clone", "emu:source.img", "emu:destination.img?serial=S123", answer=b"n\n", columns=80)
    assert code == 4 and max(map(len, lines_of(shown.replace("[y/N] ", "[y/N] n\n")))) <= 80
    assert "This will overwrite emu:destination.img?serial=S123 (nvmeext emulator, serial S123, namespace 1, " \
        "8.00 MiB, 4096-byte blocks). Go ahead? [y/N]" in " ".join(shown.split())


def test_an_error_is_wrapped_around_the_command_that_it_advises():
    for columns in range(40, 60, 3):
        lines = lines_of(on_terminal("map", "/dev/nvme99n99", columns=columns)[1])
        assert len(lines) > 1 and max(map(len, lines)) <= columns
        assert any("'nvmeext list'" in line for line in lines)
