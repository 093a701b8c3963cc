"""--standby through the NVMe driver, on a mounted file system that is written all the time."""

import signal

from support.busy import MKFS, PATIENT, SLOTS, newest_of_unbroken_run, writing_records
from support.disks import mounted, soil
from support.guest import namespace
from support.standby import await_line, await_standby
from support.tool import finished, sh, start


def test_a_standby_through_a_pipe_onto_a_larger_drive():
    node, copy = namespace("first", 2), soil(namespace("second", 3))
    sh(*MKFS["ext4"].split(), node)
    with mounted(node) as folder, writing_records(folder, 0.02):
        sender = start("snapshot", node, "-", "--consistent", "--standby", "--allocation", "filesystem",
                       "--progress=json", *PATIENT)
        receiver = start("restore", "-", copy, "--yes", "--fit", stdin=sender.stdout)
        sender.stdout.close()
        first = await_standby(sender).get("round", 0)
        await_line(sender, lambda line: line.get("phase") == "standby" and line.get("round", 0) > first + 2)
        sender.send_signal(signal.SIGUSR1)
        said = sender.stderr.read()
        assert sender.wait() == 0 and finished(receiver)[0] == 0, said
    assert newest_of_unbroken_run(copy) > SLOTS
