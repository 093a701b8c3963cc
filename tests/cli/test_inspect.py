"""Identify, decode, info and LBA status, on the emulator."""

from pathlib import Path

import pytest

from support.disks import GIB, sparse
from support.tool import extents, message, run, text

DRIVE = "emu:source.img?vfs=2&capacity=1G"
PAGES = ["id-ctrl", "nvm-id-ctrl", "id-ns", "nvm-id-ns", "cmdset-ind-id-ns", "ns-descs", "list-ns", "list-ctrl",
         "primary-ctrl-caps", "list-secondary", "id-ns-granularity"]
pytestmark = pytest.mark.usefixtures("source")


@pytest.mark.parametrize("kind", PAGES)
def test_a_saved_page_decodes_to_the_same(kind):
    Path("page").write_bytes(text(kind, DRIVE, "-o", "binary").stdout)
    live, saved = run(kind, DRIVE), run("decode", kind, "page")
    if kind == "nvm-id-ns":
        assert len(live.pop("elbafs")) == 2 and len(saved.pop("elbafs")) == 1
    assert saved == live
    assert text("decode", kind, "page").out.strip()


def test_text_has_bits_and_units_in_words():
    shown = text("id-ctrl", DRIVE).out
    for mnemonic in "SSRS FNVMS FWDS NMS DSTS DIRS NSRS VMS DBCS GLSS CFLS".split():
        assert f"] {mnemonic} " in shown
    assert "Namespace Management: yes" in shown and "1.00 MiB with 4 KiB pages" in shown
    assert "Get LBA Status, for allocated blocks: yes" in text("nvm-id-ctrl", DRIVE).out
    assert "read as: ones (FFh)" in text("id-ns", DRIVE + "&holes=ff").out
    assert "pif 0 (16 bits)" in text("nvm-id-ns", DRIVE).out


def test_lists_are_paged_to_their_end():
    many = "emu:source.img?namespaces=2100&vfs=2100"
    assert run("list-ns", many)["nsids"] == run("list-ns", many, "--all")["nsids"] == list(range(1, 2101))
    assert run("list-ctrl", many)["num_ctrl"] == 2101
    secondaries = run("list-secondary", many)["secondary-controllers"]
    assert [entry["virtual-function-number"] for entry in secondaries] == list(range(1, 2101))
    assert run("list-ns", "emu:source.img?namespaces=3&version=1.0")["nsids"] == [1, 2, 3]


def test_an_nsid_is_explained_and_never_a_page_of_zeros():
    drive = DRIVE + "&namespaces=7"
    run("detach-ns", drive, "-n", 7, "--yes")
    for command in ("id-ns", "nvm-id-ns", "ns-descs", "map"):
        assert "namespace 7 exists but is not attached to this controller" in message(command, drive, "-n", 7,
                                                                                      code=1)
    assert run("id-ns", drive, "-n", 7, "--allocated")["nsze"] == 256
    assert "does not exist" in message("id-ns", drive, "-n", 8, "--allocated", code=1)
    assert "not a valid NSID" in message("id-ns", drive, "-n", 0, code=2)
    info = run("info", drive)
    assert (info["active_nsids"], info["detached_nsids"]) == ([1, 2, 3, 4, 5, 6], [7])


def test_info_answers_how_a_clone_would_go():
    shown = text("info", DRIVE + "&granularity=24&nuse=0&write-zeroes=off").out
    for words in ("granularity of 96.0 KiB", "may be untracked", "by written zeros", "free: 8 queues, 6 inter"):
        assert words in shown


def test_info_on_an_old_drive_marks_what_it_lacks():
    info = run("info", "emu:source.img?version=1.2")
    assert {entry[:7] for entry in info["unsupported"]} == {"CNS 03h", "CNS 06h", "CNS 10h", "CNS 14h"}
    assert info["namespaces"][0]["method"] == "scan"
    assert "Unsupported" in text("info", "emu:source.img?version=1.0").out


def test_list_needs_no_drive():
    assert run("list")["errors"] == []


def test_get_lba_status_pages_over_any_range():
    sparse("large.img", GIB)
    drive = "emu:large.img?bad=70000+3,200000&at-risk=5+2&max-descriptors=1"
    assert extents(run("get-lba-status", drive, "--action", "0x10")) == [(5, 2), (70000, 3), (200000, 1)]
    assert extents(run("get-lba-status", drive, "-a", "scan", "-s", 70001, "-l", 100000)) == [(70001, 2)]
    assert "media error" in run("get-lba-status", drive, "-a", 17)["extents"][0]["meaning"]
    assert extents(run("get-lba-status", drive, "-a", 2)) == []
    split = "emu:source.img?max-descriptors=2&max-descriptor-blocks=7"
    assert extents(run("get-lba-status", split, "-a", 2)) == [(0, 16), (512, 272)]
    assert '"done_bytes":1073741824' in text("get-lba-status", drive, "-a", 16, "--progress=json").err
    assert "passes the end" in message("get-lba-status", drive, "-a", 2, "-s", 262144, code=2)
    assert "does not announce" in message("get-lba-status", "emu:large.img?ralbas=0", "-a", 2, code=3)


def test_the_log_and_what_it_recommends():
    at_risk = ",".join(f"{lba}+2" for lba in range(0, 2000, 4))
    element = run("lba-status-log", f"emu:source.img?at-risk={at_risk}", "--follow")["ns_elements"][0]
    assert extents(element) == extents(element, "found") == [(lba, 2) for lba in range(0, 2000, 4)]
    assert element["descs"][1] == {"rslba": 4, "rnlb": 1}
    assert "LBA 9-10" in text("lba-status-log", "emu:source.img?at-risk=9+2").out
    assert "OACS bit 9" in message("lba-status-log", "emu:source.img?glss=0", code=3)


def test_polling_the_log_sees_new_entries_unless_it_is_held():
    def poll(at_risk, *options):
        return extents(run("lba-status-log", f"emu:source.img?at-risk={at_risk}", *options)["ns_elements"][0])
    assert poll("9") == [(9, 1)]
    assert poll("9,20", "--rae") == poll("9,20,30", "-r") == [(9, 1), (20, 1)]
    assert poll("9,20,30") == [(9, 1), (20, 1), (30, 1)]
    assert poll("40", "--acknowledge") == [(40, 1)]
    assert "contradict" in message("lba-status-log", DRIVE, "--rae", "--acknowledge", code=2)


def test_a_log_with_an_estimate_alone_stands_for_every_namespace():
    drive = "emu:source.img?namespaces=3&key-value=3&at-risk=9+2&bad=70&log-elements=0"
    log = run("lba-status-log", drive, "--follow")
    assert (log["ns_elements"], log["estulb"], log["has_estimate"]) == ([], 2, True)
    assert [(entry["neid"], extents(entry, "found")) for entry in log["implied_elements"]] \
        == [(1, [(9, 2), (70, 1)]), (2, [])]
    shown = text("lba-status-log", drive + "&estulb=0xffffffff").out
    assert "no estimate" in shown and "4294967295" not in shown and "Namespace 2: check all of it" in shown
    assert "implied_elements" not in run("lba-status-log", DRIVE, "--follow")


def test_the_intervals():
    assert run("lba-status-interval", DRIVE, "--lsiri", 600)["lsiri"] == 600
    assert run("lba-status-interval", DRIVE) == {"schema_version": 1, "lsiri": 600, "lsipi": 10}
    assert "where 600 and 5 were asked for" in text("lba-status-interval", DRIVE, "--lsipi", 5).err
