"""What a step's result owes to code: every wetsky module that it imports, and their libraries."""

import ast
import importlib.metadata
import re
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import xxhash

_SOURCE_ROOT = Path(__file__).parents[2]
# Parsing whole files would add a tenth of a second to every command.
_IMPORT = re.compile(r"^ *((?:from [\w.]+ )?import (?:\([^)]*\)|[\w., ]+$|[\w., ]+(?= #)))", re.M)


@dataclass(frozen=True)
class _Module:
    digest: str
    imports: frozenset[str]


@cache
def code_digest(module: str) -> str:
    """A digest of the module, all that it reaches, and the versions of the libraries they use."""
    parts = [f"{name} {_read(name).digest}" for name in sorted(reached_modules(module))]
    parts += [f"{name} {version}" for name, version in library_versions(module).items()]
    return xxhash.xxh3_128_hexdigest("\n".join(parts).encode())


def library_versions(module: str) -> dict[str, str]:
    imported = {
        name.partition(".")[0] for own in reached_modules(module) for name in _read(own).imports
    }
    libraries = sorted(imported - sys.stdlib_module_names - {"wetsky"})
    return {"python": "{}.{}".format(*sys.version_info)} | {
        name: _version(name) for name in libraries
    }


@cache
def reached_modules(module: str) -> frozenset[str]:
    reached, waiting = set(), [module]
    while waiting:
        name = waiting.pop()
        if name not in reached and name.startswith("wetsky.") and _path(name).is_file():
            reached.add(name)
            waiting.extend(_read(name).imports)
    return frozenset(reached)


def _path(module: str) -> Path:
    return _SOURCE_ROOT.joinpath(*module.split(".")).with_suffix(".py")


@cache
def _read(module: str) -> _Module:
    path = _path(module)
    source = path.read_text(encoding="utf-8")
    digest = xxhash.xxh3_128(source.encode())
    # A table or a template counts as part of the module that names it.
    for data in sorted(path.parent.iterdir()):
        if data.suffix not in ("", ".py") and data.name in source:
            digest.update(data.read_bytes())
    imports: set[str] = set()
    for node in ast.parse("\n".join(_IMPORT.findall(source))).body:
        if isinstance(node, ast.ImportFrom):
            imports.update([f"{node.module}", *(f"{node.module}.{n.name}" for n in node.names)])
        elif isinstance(node, ast.Import):
            imports.update(name.name for name in node.names)
    return _Module(digest.hexdigest(), frozenset(imports))


@cache
def _version(library: str) -> str:
    return importlib.metadata.version(library)
