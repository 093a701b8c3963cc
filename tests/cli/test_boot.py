"""A system clones its own disk while it works and swaps. Then the copy is booted alone."""

import json
import re

import pytest

from support.disks import MIB, used
from support.small_system import boot, install
from support.tool import sh, warns

SLOTS = 64
JOB = f"""set -e
drive() {{ grep -lx "$1 *" /sys/block/nvme*/device/serial | sed 's,/sys/block,/dev,; s,/device/serial,,'; }}
swapped() {{ awk '/^pswpout/ {{print $2}}' /proc/vmstat; }}

if [ ! -e "$(drive old)" ]; then
  echo "records:" $(cat /records/*)
  echo "note: $(cat /boot/efi/note)"
  echo "swap: $(grep -c partition /proc/swaps)"
  exit
fi

# Record N goes to one of {SLOTS} files, so at any instant they hold the newest {SLOTS}. A rename replaces a file whole.
mkdir /records
(n=0; while :; do echo $n >/record; mv /record /records/$((n * 27 % {SLOTS})); n=$((n + 1)); usleep 50000; done) &
# A file in memory that is larger than its cgroup allows keeps the system swapping.
mount -t cgroup2 none /sys/fs/cgroup
mount -t tmpfs none /run
echo +memory >/sys/fs/cgroup/cgroup.subtree_control
mkdir /sys/fs/cgroup/small
echo 4M >/sys/fs/cgroup/small/memory.high
(echo 0 >/sys/fs/cgroup/small/cgroup.procs; while :; do cp /boot/vmlinuz /run/large; sleep 1; done) &
until [ $(ls /records | wc -l) = {SLOTS} ] && [ $(swapped) -gt 0 ]; do sleep 0.5; done
echo unsynced >/boot/efi/note

echo "newest at the start: $(cat /records/* | sort -n | tail -n 1)"
before=$(swapped)
nvmeext clone $(drive old) $(drive new) --consistent --fit \
  --allocation filesystem --max-pause 20s --yes --json >/run/report
echo "pages swapped out: $(($(swapped) - before))"
echo "report: $(tr -d '\\n' </run/report)"
"""


def said(console, label):
    return re.search(rf"{label}: (.*)", console)[1].strip()


@pytest.mark.long
def test_the_copy_of_a_running_system_boots():
    console = boot(install("old.img", JOB), used("new.img", 200 * MIB))
    report, newest = json.loads(said(console, "report")), int(said(console, "newest at the start"))
    assert int(said(console, "pages swapped out")) > 0 and report["bytes_copied_again"] > 0 and warns(report, "dirty")
    assert "No problems found" in sh("sgdisk", "--verify", "new.img").out

    console = boot("new.img")
    records = sorted(map(int, said(console, "records").split()))
    assert records == list(range(records[0], records[0] + SLOTS)) and records[-1] > newest
    assert (said(console, "note"), said(console, "swap")) == ("unsynced", "1")
