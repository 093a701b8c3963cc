"""Copies of a source that is in use: the pause, what tracking costs the workload, and memory."""

import contextlib
import json
import os
import signal
import statistics
import tempfile
import time
from pathlib import Path

from bench.contenders import NVMEEXT
from bench.race import check_equal, measure
from support.busy import MKFS, newest_of_unbroken_run, writing_records
from support.disks import GIB, KIB, MIB, mounted, scattered, sparse
from support.tool import finished, run, sh, start, start_copying
from support.volumes import attached


def spread(values):
    return f"{statistics.median(values):.2f} ({min(values):.2f}-{max(values):.2f})"


def pause(rounds):
    print("\n### The pause, in seconds, for ext4 on a loop device\n\n"
          "| Data | Writer's longest stall | Reported pause | Stop for --update |\n|---|---|---|---|")
    for data_bytes in (200 * MIB, 2000 * MIB):
        with attached(sparse("source.img", data_bytes * 5 // 4 + 64 * MIB), "--direct-io=on") as node:
            sh(*MKFS["ext4"].split(), node)
            results = []
            with mounted(node) as folder:
                scattered(folder / "data", data_bytes, data_bytes // (8 * MIB), 8 * MIB)
            for _ in range(rounds):
                with mounted(node) as folder, writing_records(folder, 0.001) as writer:
                    report = run("clone", node, "out", "--yes", "--consistent")
                sh("cp", "--sparse=always", "out", "kept")
                os.sync()
                started = time.monotonic()
                run("clone", node, "out", "--yes", "--update")
                results.append((writer[1], report["pause_seconds"], time.monotonic() - started))
                with attached("kept") as copy:
                    assert newest_of_unbroken_run(copy)
        print(f"| {data_bytes // MIB} MiB | " + " | ".join(map(spread, zip(*results))) + " |", flush=True)


def tracking_cost(rounds):
    """The copy is held to a trickle, so that the tracing alone is measured."""
    def write_rate(node):
        result = sh(*f"fio --name=w --filename={node} --rw=randwrite --bs=4k --direct=1 --ioengine=libaio --iodepth=16 "
                    "--time_based --runtime=3 --output-format=json".split())
        return json.loads(result.out)["jobs"][0]["write"]["iops"]

    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder, \
            attached(scattered(Path(folder, "disk"), 256 * MIB, 32, 8 * MIB)) as node:
        rates = []
        for _ in range(rounds):
            untracked = write_rate(node)
            process = start_copying("clone", node, "out", "--cutover", "true", rate="1M")
            rates.append((untracked, write_rate(node) / untracked))
            process.terminate()
            finished(process)
    print(f"\n### Random writes of 4 KiB to a loop device in memory\n\n{statistics.median(r[0] for r in rates):.0f} a "
          f"second; tracked over untracked: {spread([r[1] for r in rates])}")


def tracking_memory(_rounds):
    """A swap signature makes all of it free space, so only the writes are copied."""
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        source = sparse(Path(folder, "disk"), 16384 * GIB - 4 * KIB)
        sh("mkswap", source)
        with attached(source) as node:
            writes = (f"fio --name=w --filename={node} --offset=1m --rw=randwrite --bs=4k --direct=1 --norandommap "
                      "--ioengine=libaio --iodepth=16 --number_ios=150000 --output=/dev/null")
            # Started apart, so that its memory does not count as ours.
            os.mkfifo("go")
            os.mkfifo("done")
            os.system(f"(read x <go; {writes}; echo >done) &")
            seconds, _, memory = measure(f"{NVMEEXT} clone {node} {folder}/out --allocation filesystem --json "
                                         "--cutover 'echo >go; read x <done' >report")
        check_equal(source, Path(folder, "out"))
    print(f"\n### 16 TiB with 150,000 scattered writes\n\n{memory:.0f} MiB at the peak, {seconds:.0f} s, "
          f"{json.loads(Path('report').read_text())['bytes_copied_again'] / GIB:.1f} GiB read again")


def standby(_rounds):
    """Ten minutes, to a drive and through a pipe at once. Each has a source of its own."""
    def resident_mib(process):
        return int(Path(f"/proc/{process.pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / MIB

    words = ["--consistent", "--standby", "--progress=json", "--json"]
    with contextlib.ExitStack() as stack:
        nodes = [stack.enter_context(attached(sparse(f"disk{i}", 256 * MIB), "--direct-io=on")) for i in range(4)]
        with contextlib.ExitStack() as busy:
            for node in nodes[:2]:
                sh(*MKFS["ext4"].split(), node)
                busy.enter_context(writing_records(busy.enter_context(mounted(node, at=Path(node).name))))
            logs = [busy.enter_context(open(name, "wb")) for name in ("clone.log", "snapshot.log")]
            clone = start("clone", nodes[0], nodes[2], "--yes", *words, stdout=logs[0], stderr=logs[0])
            sender = start("snapshot", nodes[1], "-", *words, stderr=logs[1])
            processes = [clone, sender, start("restore", "-", nodes[3], "--yes", stdin=sender.stdout)]
            samples = []
            for _ in range(10):
                time.sleep(60)
                samples.append([resident_mib(process) for process in processes])
            for process in processes:
                process.send_signal(signal.SIGUSR1)
                assert process is not clone or process.wait() == 0
            assert [process.wait() for process in processes] == [0, 0, 0]
        assert all(map(newest_of_unbroken_run, nodes[2:]))
    texts = [Path(log.name).read_text() for log in logs]
    reports = [json.loads(text[text.index("{\n"):]) for text in texts] + [None]
    print("\n### A standby of 10 minutes, for ext4 on a loop device with a writer of 4 KiB records\n\n"
          "| | MiB after 1 minute | MiB after 10 | Rounds | Pause, in seconds |\n|---|---|---|---|---|")
    for name, first, last, report in zip(("clone", "snapshot -", "restore -"), samples[0], samples[-1], reports):
        print(f"| {name} | {first:.1f} | {last:.1f} | "
              + (f"{report['rounds']} | {report['pause_seconds']:.2f} |" if report else "| |"))


LIVE_CASES = {"pause": pause, "tracking-cost": tracking_cost, "tracking-memory": tracking_memory, "standby": standby}
