"""A build replaces only what a build of the same workflow made."""

import shutil

import pytest

from tests.command import wetsky
from tests.folders import WORKFLOW, planned
from tests.site import Site, tree_bytes
from wetsky.errors import UsageError
from wetsky.store.intermediates import Store
from wetsky.workflow.ownership import OWNER_KEY, USUAL_NAMES, USUAL_SEASON_NAMES

OTHER = '[seasons.south]\ninstrument = "chajnantor-sti"\nquartiles = [136, 300, 624]\n'
SAME_NAME = OTHER.replace("south", "s")


def forget(site, what):
    """A store as release 5971bce leaves it has no note of its owner."""
    if what == "store":
        shutil.rmtree(site.folder / ".wetsky")
    elif what == "note":
        Store(site.products).path(OWNER_KEY).unlink()


FORGOTTEN = pytest.mark.parametrize("what", ["nothing", "note", "store"])


def test_the_names_checked_before_any_work_are_products(built_months):
    assert {*USUAL_NAMES, *(f"s/{name}" for name in USUAL_SEASON_NAMES)} <= set(
        built_months.bytes()
    )


def test_a_first_build_refuses_the_users_files_and_names_them(tmp_path):
    site = Site(tmp_path)
    site.workflow.write_text(OTHER)
    mine = ["manifest.json", "south/series.csv", "table1.tex"]
    (site.products / "south").mkdir(parents=True)
    for name in [*mine, "notes.txt"]:
        (site.products / name).write_text("% mine")
    before = tree_bytes(tmp_path)
    message = site.wetsky("run", cwd=tmp_path, expect=2).stderr
    assert ", ".join(f"products/{name}" for name in mine) + ". Move" in message
    assert tree_bytes(tmp_path) == before


def test_a_rarer_product_is_refused_before_it_is_published(months):
    (months.products / "t").mkdir()
    (months.products / "t/series.png").write_text("mine")
    before = months.bytes()
    months.edit("seasons.s", "seasons.t")
    assert "products/t/series.png" in months.wetsky("run", expect=2).stderr
    assert months.bytes() == before


def test_a_users_file_in_the_place_of_deleted_products_is_the_users(months):
    shutil.rmtree(months.products)
    months.products.mkdir()
    (months.products / "table1.tex").write_text("% mine")
    (months.products / "s").write_text("a file where a folder must go")
    with pytest.raises(UsageError, match=r"products/s, .*products/table1\.tex"):
        planned(months.workflow)


@FORGOTTEN
@pytest.mark.parametrize("text", [OTHER, SAME_NAME])
def test_a_second_workflow_is_refused(months, text, what):
    forget(months, what)
    (months.folder / "second.toml").write_text(text)
    with pytest.raises(UsageError, match=r"another workflow's build \(that of .*site\.toml"):
        planned(months.folder / "second.toml")


def test_a_second_workflow_can_neither_run_nor_clean_even_after_the_first_is_renamed(months):
    months.workflow.rename(months.folder / "north.toml")
    (months.folder / "south.toml").write_text(OTHER)
    before = tree_bytes(months.folder)
    for command in ("run", "clean"):
        assert "north.toml" in wetsky(command, months.folder / "south.toml", expect=2).stderr
    assert tree_bytes(months.folder) == before


@FORGOTTEN
def test_a_second_workflow_in_another_folder_is_refused(months, tmp_path, what):
    forget(months, what)
    (tmp_path / "site.toml").write_text(f'products = "site/products"\n{SAME_NAME}')
    with pytest.raises(UsageError, match="another workflow's build"):
        planned(tmp_path / "site.toml")


@FORGOTTEN
def test_a_workflow_may_be_renamed_moved_and_edited_at_once(months, tmp_path, what):
    forget(months, what)
    moved = months.folder.rename(tmp_path / "moved")
    (moved / "site.toml").unlink()
    (moved / "new.toml").write_text(WORKFLOW + "um_per_mk = 7\n" + OTHER)
    planned(moved / "new.toml")
    (moved / "site.toml").write_text(SAME_NAME)  # the old name is now another's
    with pytest.raises(UsageError, match=r"new\.toml"):
        planned(moved / "site.toml")


@FORGOTTEN
def test_the_owner_may_replace_every_season_once_it_is_noted(months, what):
    forget(months, what)
    if what != "nothing":
        months.workflow.write_text(OTHER)
        with pytest.raises(UsageError, match="another workflow's build"):
            planned(months.workflow)
        months.workflow.write_text(WORKFLOW)
        planned(months.workflow)
    months.workflow.write_text(OTHER)
    assert list(planned(months.workflow).plan.seasons) == ["south"]


def test_a_copy_under_another_name_changes_no_byte_and_takes_nothing_over(months):
    copy = shutil.copy(months.workflow, months.folder / "copy.toml")
    assert "Up to date" in wetsky("run", copy).stdout
    months.workflow.write_text(OTHER)
    planned(months.workflow)


@pytest.mark.parametrize("what", ["nothing", "note"])
def test_table1_repeat_and_demo_refuse_too(months, tmp_path, what):
    forget(months, what)
    (tmp_path / "products").mkdir()
    (tmp_path / "products/table1.tex").write_text("% mine")
    sent = shutil.copy(months.products / "manifest.json", tmp_path / "sent.json")
    repeat = ("repeat", sent, "--data", months.folder, "--out")
    before = months.bytes()
    for command in (("table1", "--out", "products"), (*repeat, "products"), ("demo", ".")):
        assert "products/table1.tex" in wetsky(*command, cwd=tmp_path, expect=2).stderr
    assert tree_bytes(tmp_path / "products") == {"table1.tex": b"% mine"}
    assert "another workflow's" in wetsky("table1", "--out", months.products, expect=2).stderr
    (months.folder / "raw/jan/0.csv").unlink()
    assert "another workflow's" in wetsky(*repeat, months.products, expect=2).stderr
    assert months.bytes() == before


@pytest.mark.long
def test_the_reference_faults(samples, tmp_path):
    mine, shared = (
        shutil.copytree(samples.parent / "faults" / name, tmp_path / name)
        for name in ("user-files-overwritten", "shared-products")
    )
    before = tree_bytes(mine)
    for command in (("run", "w.toml"), ("table1", "--out", "paper")):
        message = wetsky(*command, cwd=mine, expect=2).stderr
        assert "paper/manifest.json, paper/table1.tex" in message
    assert tree_bytes(mine) == before

    wetsky("run", "north.toml", cwd=shared)
    before = tree_bytes(shared)
    for command in ("run", "clean"):
        assert "another workflow's" in wetsky(command, "south.toml", cwd=shared, expect=2).stderr
    assert tree_bytes(shared) == before
