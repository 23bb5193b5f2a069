"""A page's `console` and `python` blocks run in order, in an empty folder."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from docs import generate
from tests.command import wetsky

# Luigi warns of its own defaults as it is imported.
PYTHON = [sys.executable, "-W", "error", "-W", "ignore::DeprecationWarning:luigi"]
ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def name(page):
    return str(page.relative_to(ROOT))


def blocks(page):
    return re.findall(r"^```(console|python)\n(.*?)^```", page.read_text(), re.M | re.S)


def steps(language, text):
    """Each command, and the lines that the page shows it printing."""
    if language == "python":
        yield [*PYTHON, "-c", text], re.findall(r"print.*  # (.*)", text)
    else:
        for part in re.split(r"^\$ ", text.replace("\\\n", ""), flags=re.M)[1:]:
            command, *shown = part.splitlines()
            yield ["bash", "-c", command], shown


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=name)
def test_examples_run_and_print_what_the_page_shows(page, tmp_path):
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for command, shown in (step for block in blocks(page) for step in steps(*block)):
        if re.fullmatch(r"wetsky [^|&;<>*$]*", command[-1]):  # needs no shell, so it can be quick
            done = wetsky(*shlex.split(command[-1])[1:], cwd=tmp_path)
        else:
            done = subprocess.run(
                command, cwd=tmp_path, env=env, capture_output=True, encoding="utf-8"
            )
        assert done.returncode == 0, (command, done.stderr)
        for line in set(shown) - {"..."}:
            assert line in done.stdout + done.stderr, (command, done.stdout)


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere_and_the_readme_lists_the_page(page):
    for target in re.findall(r"\]\((?!https:)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target
    assert page == PAGES[0] or f"({name(page)})" in PAGES[0].read_text()


def test_the_generated_pages_are_those_of_the_code():
    for path, text in generate.pages().items():
        assert path.read_text() == text, "run `make docs`"
