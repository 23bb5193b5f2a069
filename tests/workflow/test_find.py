import glob
import os

import pytest

from wetsky.workflow.find import Exclusions, Search, would_match

NAMES = ["a.csv", ".b.csv", "x/a.csv", "x/y/c.txt", "x/.h/d.csv", "z [1]/e.csv", "w.csv/f"]
PATTERNS = [
    "*",
    "**",
    "**/*",
    "**/*.csv",
    "*/*.csv",
    "x/**",
    "x/**/c.*",
    ".*",
    "x/.h/*",
    "?/[ab].csv",
]
PATTERNS += ["./x/*", "x/../*.csv", "z [[]1]/*", "none/*", "a.csv/*", "**/y/**/*", "x//a.*", "x"]


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    top = tmp_path_factory.mktemp("tree")
    for name in NAMES:
        (top / name).parent.mkdir(parents=True, exist_ok=True)
        (top / name).touch()
    (top / "link").symlink_to("x/y")
    (top / "broken.csv").symlink_to("nowhere")
    return top


@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_search_finds_the_files_that_the_standard_glob_does(tree, pattern):
    standard = glob.glob(pattern, root_dir=tree, recursive=True)  # noqa: PTH207
    files = {os.path.normpath(name) for name in standard if not (tree / name).is_dir()}
    assert set(map(os.path.normpath, Search(tree, pattern).files)) == files
    assert all(would_match(name, pattern) for name in files)


def test_links_in_a_circle_give_each_file_once_and_a_broken_one_is_noticed(tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "a/log.csv").touch()
    (tmp_path / "a/up").symlink_to("..")
    (tmp_path / "disk").symlink_to("/not/mounted")
    search = Search(tmp_path, "**/*.csv")
    assert (search.files, search.broken_links) == (["a/log.csv"], ["disk"])


def test_a_leading_dot_and_slash_ties_an_exclusion_to_the_top():
    names = ["a.csv", "x/a.csv"]
    assert list(filter(Exclusions(["a.csv"]).cover, names)) == names
    assert list(filter(Exclusions([".//a.csv"]).cover, names)) == ["a.csv"]
    assert Exclusions(["./a.csv"]).cover("x/a.csv")
