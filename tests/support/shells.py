"""Asks real shells to complete a line."""

import os
import pty
import select
import subprocess

from support.tool import ROOT, sh


def by_fish(line):
    script = f"source {ROOT}/completions/nvmeext.fish; complete -C $argv[1]"
    return sh("fish", "--no-config", "-c", script, line).out


def by_typing(shell, setup, line):
    """What a real shell shows after the line and some tabs."""
    ours, theirs = pty.openpty()
    process = subprocess.Popen(shell, stdin=theirs, stdout=theirs, stderr=theirs, start_new_session=True,
                               env={**os.environ, "TERM": "dumb", "HOME": os.getcwd()})

    def type_until(keys, mark):
        os.write(ours, keys.encode())
        shown = b""
        while mark not in shown:
            assert select.select([ours], [], [], 600)[0], shown
            shown += os.read(ours, 65536)
        return shown.decode()

    type_until(f"{setup}; PS1=$((6*7))-\n", b"42-")
    shown = type_until(f"{line}\t\t\t\x15echo $((6*9))-\n", b"54-")
    process.kill()
    process.wait()
    os.close(ours)
    os.close(theirs)
    return shown


def by_bash(line):
    return by_typing(["bash", "--norc", "-i"], f"source {ROOT}/completions/nvmeext.bash", line)


def by_zsh(line):
    return by_typing(["zsh", "-f", "-i"], f"fpath=({ROOT}/completions $fpath); autoload compinit; compinit -uD",
                     line)
