import shlex
import tomllib
from pathlib import Path

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from tests.command import wetsky
from wetsky.cli.main import app

ROOT = Path(__file__).parents[2]


def commands(command, words=()):
    yield words, command
    for name, child in getattr(command, "commands", {}).items():
        yield from commands(child, (*words, name))


COMMANDS = dict(commands(get_command(app)))


@pytest.mark.parametrize("words", COMMANDS, ids=" ".join)
def test_help_has_an_example_whose_options_exist(words):
    said = CliRunner().invoke(app, [*words, "--help"]).output
    lines = said.split("Example")[1].replace("\\\n", "").splitlines()
    example = shlex.split(lines[1])
    assert example[: len(words) + 1] == ["wetsky", *words]
    named = max((each for each in COMMANDS if tuple(example[1:][: len(each)]) == each), key=len)
    known = {flag for parameter in COMMANDS[named].params for flag in parameter.opts}
    assert {word for word in example if word.startswith("--")} <= known


@pytest.mark.parametrize("words", [(), ("predict",), ("simulate",)], ids=" ".join)
def test_a_list_of_commands_cuts_no_summary_short(words):
    listing = " ".join(CliRunner().invoke(app, [*words, "--help"]).output.split())
    for command in COMMANDS[words].commands.values():
        assert " ".join(command.help.partition("\n\n")[0].split()) in listing


def test_the_version_is_the_same_everywhere():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert wetsky("--version").stdout == f"wetsky {version}\n"
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text()


def test_help_loads_no_heavy_library():
    loaded = wetsky("--help", env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr.split()
    assert "typer" in loaded
    assert not {"numpy", "astropy", "luigi", "pydantic", "matplotlib"} & set(loaded)
