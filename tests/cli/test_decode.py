"""Identify pages as other programs dump them."""

import struct

import pytest

from support.disks import junk
from support.tool import message, run, sh, text

PAGE = (b"\x4d\x14\x4d\x14" + b"SERIAL #1".ljust(20) + b"cafe 00 11 22 33 44 55 66 deadbeef".ljust(40)
        + b"FW123456").ljust(512, b"\0") + b"\x66\x44".ljust(3584, b"\0")


def decoded(dump, kind="id-ctrl"):
    return text("decode", kind, "-", "-o", "binary", input=dump).stdout


def by_smartctl(page, heading="opcode=0x06, size=0x1000, nsid=0x00000000, cdw10=0x00000001"):
    lines = [f" [NVMe call: {heading}]", " [NVMe call succeeded: result=0x00000000"]
    for at in range(0, len(page.rstrip(b"\0")) + 31 & ~15, 16):
        row = page[at:at + 16]
        shown = "".join(chr(byte) if 32 <= byte < 127 else "." for byte in row)
        lines.append(f" {at:02x}".ljust(8) + f"{row[:8].hex(' ')}  {row[8:].hex(' ')}    {shown}")
    return "\n".join([*lines, " ...", " ]", ""]).encode()


@pytest.mark.parametrize("dumper", ["xxd", "xxd -a", "xxd -p", "xxd -g1 -u", "xxd -c 8", "xxd -g4", "xxd -e",
                                    "xxd -e -g2", "xxd -e -g8", "hexdump", "hexdump -C", "od -A x -t x1z",
                                    "od -t x1", "od -x", "od -t x4", "od -A n -t x1 -v"])
def test_hex_dumps(dumper):
    dump = sh(*dumper.split(), input=PAGE).stdout
    for spelling in (dump, b"A heading:\r\n" + dump.replace(b"\n", b"\r\n"), dump.decode().encode("utf-16"),
                     dump + b"root@host:~# \n", dump + b"[me@host ~]$ exit\nlogout"):
        assert decoded(spelling) == PAGE


def test_the_words_of_nvmecontrol_are_numbers():
    dump = "".join(f"{at:03x}: " + "".join(f"{word:08x} " for word in struct.unpack_from("<8I", PAGE, at)) + "\n"
                   for at in range(0, 4096, 32))
    assert dump.startswith("000: 144d144d 49524553 ") and decoded(dump.encode()) == PAGE


def test_words_of_unknown_order_are_refused():
    bare = [b"".join(line[:45] + b"\n" for line in sh("xxd", option, input=PAGE).stdout.splitlines())
            for option in ("-e", "-g4")]
    for dump in (*bare, sh("od", "-An", "-tx4", "-v", input=PAGE).stdout):
        assert "byte order" in message("decode", "id-ctrl", "-", input=dump, code=2)


def test_a_trace_by_smartctl_has_several_pages():
    namespace = junk(140).ljust(4096, b"\0")
    trace = (b"smartctl 7.3\n\n" + by_smartctl(junk(40).ljust(512, b"\0"), "opcode=0x02, cdw10=0x00000001")
             + by_smartctl(PAGE) + by_smartctl(namespace, "opcode=0x06, nsid=0x00000001, cdw10=0x00000000")
             + b"=== START OF INFORMATION SECTION ===\n")
    assert (decoded(trace), decoded(trace, "id-ns")) == (PAGE, namespace)
    assert "no Identify page CNS 06h" in message("decode", "nvm-id-ctrl", "-", input=trace, code=2)
    lines = by_smartctl(PAGE).splitlines(keepends=True)
    assert decoded(b"".join(lines[1:])) == PAGE
    assert "it has 48" in message("decode", "id-ctrl", "-", input=b"".join(lines[:5] + lines[-2:]), code=2)


def test_a_page_of_the_wrong_size_or_a_broken_dump():
    assert "it has 100" in message("decode", "id-ns", "-", input=bytes(100), code=2)
    lines = sh("xxd", input=junk(4096)).stdout.splitlines(keepends=True)
    assert "line 8" in message("decode", "id-ns", "-", input=b"".join(lines[:7] + lines[9:]), code=2)
    assert "line 257" in message("decode", "id-ns", "-", input=b"".join([*lines, b"$ xxd b\n", *lines]), code=2)


def test_a_page_that_cannot_be_right_draws_a_warning():
    page = bytearray(4096)
    assert "only zeros" in text("decode", "id-ctrl", "-", input=bytes(page)).err
    assert "only FFh" in text("decode", "id-ctrl", "-", input=b"\xff" * 4096).err
    page[0], page[25], page[130] = 8, 1, 9
    assert text("decode", "id-ns", "-", input=bytes(page)).err == ""
    for flbas, words in ((1, "no valid block size"), (2, "format 2, but lists only 2")):
        page[26] = flbas
        assert words in text("decode", "id-ns", "-", input=bytes(page)).err


def test_the_granularity_list():
    page = struct.pack("<IB27x4Q", 1, 1, 1 << 33, 1 << 30, 4096, 0).ljust(4096, b"\0")
    assert run("decode", "id-ns-granularity", "-", input=page) == {
        "schema_version": 1, "attributes": 1, "num-descriptors": 1, "namespace-granularity-list": [
            {"namespace-size-granularity": 1 << 33, "namespace-capacity-granularity": 1 << 30},
            {"namespace-size-granularity": 4096, "namespace-capacity-granularity": 0}]}
