"""KEY=VALUE, as the --set options are written."""

import tomllib
from typing import Any

from wetsky.errors import UsageError


def parse_assignments(assignments: list[str] | None) -> dict[str, Any]:
    """The --set options as workflow keys. A value is TOML if it can be, and otherwise text."""
    keys: dict[str, Any] = {}
    for assignment in assignments or []:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not key or not equals:
            raise UsageError(f"--set {assignment}: expected KEY=VALUE")
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            value = text
        table, dot, inner = key.partition(".")
        if dot and isinstance(keys.setdefault(table, {}), dict):
            keys[table][inner] = value
        else:
            keys[key] = value
    return keys
