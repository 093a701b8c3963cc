"""Writes numbered records of 4 KiB all over a file, until its input ends. Prints its rate and its longest stall.

usage: record_writer.py FILE SLOTS SECONDS_BETWEEN_RECORDS
"""

import os
import select
import sys
import time

path, slots, gap = sys.argv[1], int(sys.argv[2]), float(sys.argv[3])
descriptor = os.open(path, os.O_RDWR | os.O_CREAT)


def put(number):
    os.pwrite(descriptor, number.to_bytes(8, "little") * 512, number * 389 % slots * 4096)


for number in range(slots):
    put(number)
os.fsync(descriptor)
print("ready", flush=True)
longest, began = 0, time.monotonic()
last = began
while not select.select([0], [], [], gap)[0]:
    put(number := number + 1)
    if number % 4 == 0:
        os.fdatasync(descriptor)
    longest, last = max(longest, time.monotonic() - last), time.monotonic()
print((number + 1 - slots) / (last - began), longest)
