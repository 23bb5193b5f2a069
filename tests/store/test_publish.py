"""Publishing with no lock at all."""

import multiprocessing
import os
import struct
import threading
from contextlib import suppress

import pytest

from tests.site import tree_bytes
from wetsky.store import publish
from wetsky.store.intermediates import StalePlanError, Store

NAMES = ["table", *(f"season/{index}" for index in range(3))]


def publish_often(folder, node, can_swap):
    if not can_swap:
        publish._swap = lambda *_: False
    store = Store(folder)
    for build in range(25):
        with store.in_use(), suppress(StalePlanError):
            publish.recover(folder, store)
            publish.publish(dict.fromkeys(NAMES, b"%d %d" % (node, build)), folder, store)


@pytest.fixture
def published(tmp_path):
    folder = tmp_path / "products"
    store = Store(folder)
    with store.in_use():
        publish.publish(dict.fromkeys(NAMES, b"first"), folder, store)
        (folder / "mine").mkdir()
        (folder / "mine/notes").write_text("mine")
        yield folder, store


@pytest.mark.parametrize("can_swap", [True, False])
def test_racing_publishers_leave_one_whole_build_and_the_users_files(published, can_swap):
    folder, store = published
    forks = multiprocessing.get_context("fork")
    nodes = [forks.Process(target=publish_often, args=(folder, n, can_swap)) for n in range(3)]
    for node in nodes:
        node.start()
    for node in nodes:
        node.join()
    assert [node.exitcode for node in nodes] == [0, 0, 0]
    publish.recover(folder, store)
    found = tree_bytes(folder)
    assert found.pop("mine/notes") == b"mine"
    assert sorted(found) == sorted(NAMES)
    assert len(set(found.values()) - {b"first"}) == 1 == len(set(found.values()))


def test_files_that_are_saved_in_the_last_moment_are_kept(published):
    folder, store = published

    def save_as_an_editor_does(looked_at):
        if looked_at == folder:
            (folder / "draft").write_text("edited")
            (folder / "draft").replace(folder / "mine/notes")
            (folder / "season/new").write_text("new")

    publish.publish(dict.fromkeys(NAMES, b"second"), folder, store, save_as_an_editor_does)
    saved = {"mine/notes": b"edited", "season/new": b"new"}
    assert tree_bytes(folder) == dict.fromkeys(NAMES, b"second") | saved


def test_access_lists_are_kept(published):
    folder, store = published
    # Linux's form: a version, then the owner, one more user, the group, the mask and others.
    entries = [(1, 7, -1), (2, 5, 61001), (4, 5, -1), (16, 5, -1), (32, 0, -1)]
    access = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *each) for each in entries)
    paths = (folder, folder / "season", folder / "table")
    try:
        for path in paths:
            os.setxattr(path, "system.posix_acl_access", access)
    except (AttributeError, OSError):
        pytest.skip("this file system has no POSIX access lists")
    publish.publish(dict.fromkeys(NAMES, b"second"), folder, store)
    assert {os.getxattr(path, "system.posix_acl_access") for path in paths} == {access}


def test_a_reader_sees_one_whole_build_at_all_times(tmp_path):
    folder, names = tmp_path / "products", [f"season/{index}" for index in range(5)]
    store, views, stop = Store(folder), set(), threading.Event()

    def read():
        while not stop.is_set():
            directory = os.open(folder, os.O_RDONLY)  # must never be missing
            try:
                views.add(frozenset(contents(name, directory) for name in names))
            except FileNotFoundError:
                pass  # that build was retired mid-read
            finally:
                os.close(directory)

    def contents(name, directory):
        with os.fdopen(os.open(name, os.O_RDONLY, dir_fd=directory), "rb") as file:
            return file.read()

    with store.in_use():
        publish.publish(dict.fromkeys(names, b"0"), folder, store)
        reader = threading.Thread(target=read)
        reader.start()
        for build in range(30):
            publish.publish(dict.fromkeys(names, b"%d" % build * 9999), folder, store)
        stop.set()
        reader.join()
    assert len(views) > 1
    assert {len(view) for view in views} == {1}


def test_without_an_atomic_swap_a_kill_between_the_renames_is_undone(tmp_path, monkeypatch):
    monkeypatch.setattr(publish, "_swap", lambda *_: False)
    folder = tmp_path / "products"
    store = Store(folder)
    with store.in_use():
        for contents in (b"old", b"new"):
            publish.publish({"a": contents}, folder, store)
        folder.rename(store.folder / "last-good")
        publish.recover(folder, store)
    assert (folder / "a").read_bytes() == b"new"
