"""list-snapshots and prune."""

import os
import shutil
import sys
from pathlib import Path

import pytest

from support.disks import KIB, MIB, content, junk, mounted, same, sparse, used, write
from support.snapshots import Backups, interrupted_at, names
from support.tool import BUILD, ROOT, extents, finished, held_copying, message, run, start, text, warns

sys.path.insert(0, str(BUILD / "python"))
import nvmeext  # noqa: E402


@pytest.fixture
def backups():
    """A chain of five. Each writes over a part of what the one before it wrote, and the third empties a chunk."""
    made = Backups(sparse("disk", 4 * MIB, [(0, junk(3 * MIB))]))
    for night in range(5):
        write("disk", night * 32 * KIB, junk(64 * KIB, night + 1))
        if night == 2:
            write("disk", MIB, bytes(MIB + 8 * KIB))
        made.take(f"b/{night}", f"b/{night - 1}" if night else None)
    return made


def test_the_list_has_what_info_says_oldest_first(backups):
    Path("b/notes.txt").write_text("no snapshot")
    Path("b/empty").touch()
    os.symlink("4", "b/latest")
    os.rename("b/4", "b/-newest")
    listed = run("list-snapshots", "b")
    assert [entry["file"] for entry in listed["snapshots"]] == ["b/0", "b/1", "b/2", "b/3", "b/-newest"]
    for entry in listed["snapshots"]:
        assert {**entry, "schema_version": 1} == {**run("info", entry["file"]), "file": entry["file"], "broken": ""}
    assert listed["damaged"] == [] and "-newest" in text("list-snapshots", "b").out
    assert "cannot list" in message("list-snapshots", "nowhere", code=1)


def test_the_list_shows_broken_chains_and_damage(backups):
    os.truncate("b/1", 500)
    os.remove("b/3")
    listed = run("list-snapshots", "b")
    broken = {entry["file"]: entry["broken"] for entry in listed["snapshots"]}
    assert broken["b/0"] == "" and "cut short" in broken["b/2"] and broken["b/4"] == "its parent 3 is missing"
    assert [entry["file"] for entry in listed["damaged"]] == ["b/1"]
    assert "move it out of the folder" in message("prune", "b", "--keep-last", 1, "--yes", code=4)


@pytest.mark.parametrize("doomed", ["0", "2", "4", "12", "013", "01234"])
def test_the_others_keep_their_identity_and_restore(backups, doomed):
    def identities():
        return {entry["file"]: (entry["snapshot_id"], entry["created_unix_seconds"], entry["source"])
                for entry in run("list-snapshots", "b")["snapshots"]}
    os.chmod("b/3", 0o440)
    before = identities()
    assert run("prune", *(f"b/{name}" for name in doomed), "--yes")["deleted_count"] == len(doomed)
    assert identities() == {file: facts for file, facts in before.items() if file[-1] not in doomed}
    assert "3" in doomed or os.stat("b/3").st_mode & 0o777 == 0o440
    backups.check()


def test_a_merge_drops_what_was_overwritten(backups):
    run("prune", "b/3", "--yes")
    assert run("info", "b/4")["data_bytes"] == 96 * KIB
    run("prune", "b", "--keep-last", 1, "--yes")
    assert (run("info", "b/4")["data_bytes"], run("info", "b/4")["parent_id"]) == (2 * MIB - 8 * KIB, "")
    assert run("info", backups.take("b/5", "b/4"))["chunk_count"] == 0


def test_it_plans_and_then_asks(backups):
    plan = run("prune", "b", "--keep-last", 2, "--dry-run")
    assert [(entry["kept"], entry["merged_into"]) for entry in plan["snapshots"]] == [(False, "b/3")] * 3 + [
        (True, "")] * 2
    refused = text("prune", "b", "--keep-last", 2, code=4)
    assert "merge into 3" in refused.out and "--yes" in refused.err and names("b") == list("01234")
    assert run("prune", "b", "--keep-last", 9)["deleted_count"] == 0
    for period in ("hourly", "daily", "weekly", "monthly"):
        assert run("prune", "b", f"--keep-{period}", 1, "--dry-run")["snapshots"][-1]["reasons"] == [period]


@pytest.mark.parametrize("words, said", [
    (["b"], "--keep-last"), (["b", "--keep-last", 0], "keep no snapshot"), (["b/1", "--keep-last", 0], "keep no"),
    (["b/1", "--keep-last", 1], "one folder"), (["b/1", "disk"], "different folders"), (["disk"], "not a snapshot"),
    (["b/link"], "symbolic link")])
def test_usage_errors(backups, words, said):
    os.symlink("1", "b/link")
    assert said in message("prune", *words, "--yes", code=2)
    assert names("b") == [*"01234", "link"]


def test_a_parent_of_two_stays(backups):
    backups.take("b/side", "b/1")
    assert "both" in message("prune", "b/1", "--yes", code=4)
    run("prune", "b", "--keep-last", 2, "--yes")
    assert names("b") == ["1", "4", "side"]
    run("prune", "b/1", "b/side", "--yes")
    backups.check()


def test_each_source_has_its_own_count(backups):
    run("snapshot", used("other", MIB), "b/other")
    run("prune", "b", "--keep-last", 1, "--yes")
    assert names("b") == ["4", "other"]


def test_broken_snapshots_do_not_count_and_keep_their_parent(backups):
    os.rename("b/3", "b/renamed")
    assert "looks for it as 3" in message("prune", "b/renamed", "--yes", code=4)
    assert warns(run("prune", "b", "--keep-last", 1, "--yes"), "b/4 cannot be restored")
    assert names("b") == ["4", "renamed"]
    os.rename("b/renamed", "b/3")
    backups.check()


def test_other_folders_are_left_alone(backups):
    os.mkdir("base")
    os.mkdir("far")
    backups.take("base/full")
    backups.take("b/5", "base/full")
    backups.take("b/6", "b/5")
    backups.take("far/7", "b/6")
    os.symlink("../far/7", "b/link")
    assert "another folder" in message("prune", "b/6", "--yes", code=4)
    run("prune", "b/5", "--yes")
    assert run("info", "b/6")["parent"] == "../base/full"
    backups.check()


def test_damaged_data_stops_a_merge(backups):
    write("b/0", 2 * MIB + 500 * KIB, b"damage")
    before = content("b/1")
    assert "b/0 is damaged at byte" in message("prune", "b/0", "--yes", code=5)
    assert names("b") == list("01234") and content("b/1") == before


def test_lost_blocks_and_metadata_survive_a_merge(source):
    options = "?block-size=512&metadata-size=16"
    sparse("source.img.meta", 16384 * 16, [(0, junk(128 * 16))])
    os.mkdir("b")
    run("snapshot", f"emu:{source}{options}", "b/0")
    write("source.img.meta", 7 * 16, b"another tag")
    run("snapshot", f"emu:{source}{options}", "b/1", "--parent", "b/0")
    run("snapshot", f"emu:{source}{options}&bad=4300", "b/2", "--parent", "b/1", "--salvage", code=6)
    write(source, 4300 * 512, bytes(512))
    for doomed in ("b/1", "b/0"):
        run("prune", doomed, "--yes")
        used("back.meta", 16384 * 16)
        restored = run("restore", "b/2", f"emu:{used('back', 8 * MIB)}{options}", "--yes", code=6)
        assert extents(restored, "unreadable") == [(4300, 1)]
        assert same(source, "back") and same("source.img.meta", "back.meta")


@pytest.mark.parametrize("version, parent, child, merged_version", [
    (1, "full.snap", "child.snap", 1), (2, "filled.snap", None, 3), (3, "full.snap", "child.snap", 3)])
def test_chains_of_every_version(version, parent, child, merged_version):
    os.mkdir("b")
    for name in filter(None, (parent, child)):
        shutil.copy(ROOT / f"tests/fixtures/v{version}" / name, "b")
    run("restore", f"b/{child or parent}", "wanted")
    if not child:
        child = "child.snap"
        run("snapshot", f"b/{parent}", f"b/{child}", "--from", "snapshot", "--parent", f"b/{parent}")
    run("prune", f"b/{parent}", "--yes")
    run("restore", "-", "back", input=content(f"b/{child}"))
    assert same("wanted", "back") and run("info", f"b/{child}")["format_version"] == merged_version


@pytest.mark.parametrize("fault", ["signal=KILL", "error=ENOSPC"])
def test_a_kill_or_an_error_at_every_step(backups, fault):
    shutil.copytree("b", "kept")
    for call in ("write", "fsync,fdatasync", "linkat", "rename,renameat,renameat2", "unlink,unlinkat"):
        for number in range(1, 100, 3 if call == "write" else 1):
            shutil.rmtree("b")
            shutil.copytree("kept", "b")
            if not interrupted_at(call, number, fault, "prune", "b/1", "b/2", "b/4", "--yes", "--json"):
                break
            backups.check(required=["b/0", "b/3"])
            if left := [f"b/{name}" for name in "124" if os.path.exists(f"b/{name}")]:
                run("prune", *left, "--yes")
            assert names("b") == ["0", "3"]
        assert number > 1, call


def test_a_full_disk(backups, root):
    with mounted("tmpfs", "-t", "tmpfs", "-o", "size=5M", at="small"):
        shutil.copytree("b", "small/b")
        assert "No space left" in message("prune", "small/b/0", "--yes", code=1)
        assert names("small/b") == list("01234")
        assert run("verify", "--snapshot", "small/b/4", "disk")["equal"]


@pytest.mark.parametrize("words", [("restore", "b/4", "back"), ("snapshot", "disk", "b/5", "--parent", "b/4")])
def test_it_refuses_beside_a_running_restore_or_snapshot(backups, words):
    running = held_copying(*words, rate="1M")
    assert "another program" in message("prune", "b", "--keep-last", 1, "--yes", code=4)
    assert finished(running)[0] == 0 and names("b")[:5] == list("01234")


def test_a_restore_waits_for_a_prune(backups):
    started = []

    def on_plan(plan):
        started.append(start("restore", "b/4", "back"))
        assert b"waiting until" in started[0].stderr.readline()
        assert "another program" in message("prune", "b/1", "--yes", code=4)

    assert nvmeext.prune(["b/2", Path("b/3")], on_plan=on_plan)["deleted_count"] == 2
    assert finished(started[0])[0] == 0 and same("disk", "back")


def test_a_child_that_appears_during_the_question_stops_it(backups):
    os.rename("b/4", "away")
    with pytest.raises(nvmeext.RefusedError, match="have changed"):
        nvmeext.prune("b/3", on_plan=lambda plan: os.rename("away", "b/4"))
    backups.check(required=["b/3", "b/4"])


def test_a_chain_that_leaves_the_folder_and_comes_back(source):
    os.mkdir("daily")
    os.mkdir("weekly")
    run("snapshot", source, "daily/a")
    for parent, child in (("daily/a", "weekly/b"), ("weekly/b", "daily/c")):
        write(source, 0, child.encode())
        run("snapshot", source, child, "--parent", parent)
    assert "in another folder" in message("prune", "daily/a", "--yes", code=4)
    run("prune", "daily", "--keep-last", 1, "--yes")
    run("restore", "daily/c", "back")
    assert same(source, "back")
