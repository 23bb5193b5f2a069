"""A code digest changes with anything that can change a result, and with nothing else."""

import importlib.util
import shutil
from pathlib import Path

import pytest

import wetsky
from wetsky.kinds import registry
from wetsky.store import code_digest as digests

SOURCE = Path(wetsky.__file__).parent
STEP = '''"""A step."""
from typing import TYPE_CHECKING
from wetsky.inner import helper
from . import near
if TYPE_CHECKING:
    import wetsky.unused
TABLE = "table.csv"
def make(x):
    """Twice x."""
    if x: import wetsky.late
    return 2 * x  # doubled
'''


@pytest.fixture
def digest_after(tmp_path):
    """A function that edits one file of a small package, and gives the digest of its step."""
    package = tmp_path / "wetsky"
    files = dict.fromkeys(("__init__", "inner/__init__", "inner/helper", "near", "late"), "a = 1")
    for name, text in (files | {"unused": "a = 1", "step": STEP}).items():
        (package / name).parent.mkdir(parents=True, exist_ok=True)
        (package / f"{name}.py").write_text(text)
    (package / "table.csv").write_text("a = 1")
    (package / "store").mkdir()
    own_copy = shutil.copy(digests.__file__, package / "store")

    def digest_after(name="step.py", old="", new=""):
        assert old in (package / name).read_text()
        (package / name).write_text((package / name).read_text().replace(old, new))
        spec = importlib.util.spec_from_file_location("fresh_digests", own_copy)
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        return module.code_digest("wetsky.step")

    return digest_after


@pytest.mark.parametrize(
    "name",
    ["__init__.py", "inner/__init__.py", "inner/helper.py", "near.py", "late.py", "table.csv"],
)
def test_it_covers_packages_late_and_relative_imports_and_tables(digest_after, name):
    assert digest_after() != digest_after(name, "1", "2")


@pytest.mark.parametrize("new", ["3 * x", "2.0 * x", "x * 2"])
def test_it_covers_the_steps_own_code(digest_after, new):
    assert digest_after() != digest_after("step.py", "2 * x", new)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("step.py", "# doubled", "# twice\n\n"),
        ("step.py", "Twice x.", "Double x."),
        ("step.py", '    """Twice x."""\n', ""),
        ("step.py", '"""A step."""', ""),
        ("step.py", "2 * x", "(\n2*x\n)"),
        ("unused.py", "1", "2"),
    ],
)
def test_comments_docstrings_layout_and_unused_code_do_not_count(digest_after, name, old, new):
    assert digest_after() == digest_after(name, old, new)


@pytest.mark.parametrize("kind", [kind.settings.kind for kind in registry.kinds()])
def test_no_step_reaches_another_kind(kind):
    steps = [f"wetsky.report.{path.stem}" for path in SOURCE.glob("report/[a-z]*.py")]
    modules = {
        m for step in (f"wetsky.kinds.{kind}.kind", *steps) for m in digests.reached_modules(step)
    }
    folders = {name.split(".")[2] for name in modules if name.startswith("wetsky.kinds.")}
    assert {name for name in folders if (SOURCE / "kinds" / name).is_dir()} == {"base", kind}
    assert "registry" not in folders
