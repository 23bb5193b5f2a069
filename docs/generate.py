"""The manual's generated pages. Run this to write them again.

The repository has their tables. The built site adds each command's help and each name's docstring.
"""

import inspect
import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from sphinx.pycode import ModuleAnalyzer
from typer.main import get_command

import wetsky
from wetsky.cli.main import app
from wetsky.kinds import registry
from wetsky.kinds.base.settings import LogKeys, Season, Settings, TableSettings
from wetsky.workflow.file import _Document

_GENERATED = "<!-- Made from the code by `make docs`. -->"


def _table(names: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    head = [[*names], ["---" for _ in names]]
    return "\n".join(f"| {' | '.join(row)} |" for row in [*head, *rows])


def _first_paragraph(text: str | None) -> str:
    return " ".join((text or "").partition("\n\n")[0].split())


def _key_docs(settings: type[Settings]) -> dict[str, str]:
    """The docstring of each key of this class, which may be a base's."""
    docs = {}
    for base in reversed(settings.__mro__[: settings.__mro__.index(Settings)]):
        for (owner, key), lines in (
            ModuleAnalyzer.for_module(base.__module__).find_attr_docs().items()
        ):
            if owner == base.__name__:
                docs[key] = " ".join(lines).strip()
    return docs


def _keys(settings: type[Settings], *described: type[Settings], skip: Iterable[str] = ()) -> str:
    """A table of the keys, but for those that are as the `described` classes have them."""
    docs, known = _key_docs(settings), [_key_docs(each) for each in described]
    rows = []
    for key, field in settings.model_fields.items():
        if key not in skip and all(each.get(key) != docs[key] for each in known):
            default = "required" if field.is_required() else _toml(field.default)
            default = "" if key in getattr(settings, "stated_keys", ()) else default
            rows.append([f"`{key}`", default, docs[key]])
    return _table(["Key", "Default", "Meaning"], rows)


def _toml(value: Any) -> str:
    """To six figures, and blank for no value."""
    text = re.sub(r"\d+\.\d+", lambda number: f"{float(number[0]):g}", json.dumps(value))
    return "" if value in (None, [], {}) else f"`{text}`"


def _kind_sections() -> Iterator[str]:
    for kind in registry.kinds():
        yield f"## {kind.settings.kind.capitalize()} seasons"
        for name, keys in kind.instruments.items():
            sets = ", ".join(f"`{key}` to {_toml(value)}" for key, value in keys.items())
            yield f'`instrument = "{name}"` sets {sets or "no keys"}.'
        yield _keys(kind.settings, Season, LogKeys)


def _settings_page() -> Iterator[str]:
    yield "# Workflow keys"
    yield (
        "A workflow is a TOML file, such as [this template](../../workflows/template.toml). Paths\n"
        "are relative to it, and an unknown key is an error."
    )
    yield _keys(_Document, skip=["table", "seasons"])
    yield from ("## `[table]`", _keys(TableSettings))
    yield from ("## `[seasons.NAME]`", "The name becomes a folder.", _keys(Season))
    yield from _kind_sections()
    yield "## Reading logs"
    yield "For phase and radiometer seasons. By default [the file decides](logs.md)."
    yield _keys(LogKeys, Season)


def _commands(command: Any = None, parent: Any = None, name: str = "wetsky") -> Iterator[Any]:
    """The context of each command that is no group."""
    command = command or get_command(app)
    context = command.context_class(command, parent, name, terminal_width=88)
    children = getattr(command, "commands", {})
    if not children:
        yield context
    for child_name, child in children.items():
        yield from _commands(child, context, child_name)


def _commands_page() -> Iterator[str]:
    yield "# Commands"
    yield "Each has `--help`. See also the [exit codes](../how-to/schedule.md#watch)."
    rows = (
        [f"`{each.command_path.removeprefix('wetsky ')}`", _first_paragraph(each.command.help)]
        for each in _commands()
    )
    yield _table(["Command", "Job"], rows)


def _python_page() -> Iterator[str]:
    yield "# Python names"
    yield (
        "These and the [Luigi tasks](../how-to/luigi.md) are the whole public interface, which\n"
        "later releases keep working. The package is typed."
    )
    rows = (
        [f"`{n}`", _first_paragraph(inspect.getdoc(getattr(wetsky, n)))] for n in wetsky.__all__
    )
    yield _table(["Name", "Job"], rows)


def pages() -> dict[Path, str]:
    makers = {"settings": _settings_page, "commands": _commands_page, "python": _python_page}
    return {
        Path(__file__).parent / "reference" / f"{name}.md": "\n\n".join([*make(), _GENERATED])
        + "\n"
        for name, make in makers.items()
    }


def details(page: str) -> Iterator[str]:
    """What the built site adds to a page."""
    if page == "reference/commands":
        for each in _commands():
            yield f"## {each.command_path}\n\n```text\n{each.get_help()}\n```"
    elif page == "reference/python":
        yield "```{eval-rst}\n.. automodule:: wetsky\n   :members:\n   :imported-members:\n```"


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8")
