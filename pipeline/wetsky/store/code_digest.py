"""What a step's result owes to code: every wetsky module that it imports, and their libraries.

A module's digest is that of its syntax tree, so comments, docstrings and layout do not count.
"""

import ast
import importlib.metadata
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

import xxhash

_SOURCE_ROOT = Path(__file__).parents[2]


@dataclass(frozen=True)
class ParsedModule:
    digest: str
    imports: list[str]
    file_names: list[str]  # texts in it that might name a table or a template


# By a digest of the source. Parsing would slow every run, so the planner stores these.
parsed_modules: dict[str, ParsedModule] = {}


@cache
def code_digest(module: str) -> str:
    """A digest of the module, all that it reaches, and the versions of the libraries they use."""
    parts = [f"{name} {_own_digest(name)}" for name in sorted(reached_modules(module))]
    parts += [f"{name} {version}" for name, version in library_versions([module]).items()]
    return xxhash.xxh3_128_hexdigest("\n".join(parts).encode())


def library_versions(modules: Iterable[str]) -> dict[str, str]:
    """Of Python, and of each installed library that these modules reach."""
    reached = {name for module in modules for name in reached_modules(module)}
    imported = {name.partition(".")[0] for own in reached for name in _parsed(own).imports}
    libraries = sorted(imported - sys.stdlib_module_names - {"wetsky"})
    return {"python": "{}.{}".format(*sys.version_info)} | {
        name: version for name in libraries if (version := _version(name))
    }


@cache
def reached_modules(module: str) -> frozenset[str]:
    """wetsky's modules that importing or using this one can run, with their packages."""
    reached, waiting = set(), [module]
    while waiting:
        name = waiting.pop()
        if name not in reached and _path(name):
            reached.add(name)
            waiting += [*_parsed(name).imports, name.rpartition(".")[0]]
    return frozenset(reached)


@cache
def _path(module: str) -> Path | None:
    if module.partition(".")[0] != "wetsky":
        return None
    stem = _SOURCE_ROOT.joinpath(*module.split("."))
    return next((p for p in (stem / "__init__.py", stem.with_suffix(".py")) if p.is_file()), None)


@cache
def _own_digest(module: str) -> str:
    """A table or a template counts as part of the module beside it that names it."""
    path, parsed = _path(module), _parsed(module)
    assert path
    digest = xxhash.xxh3_128(parsed.digest.encode())
    for name in parsed.file_names:
        if (path.parent / name).is_file():
            digest.update((path.parent / name).read_bytes())
    return digest.hexdigest()


@cache
def _parsed(module: str) -> ParsedModule:
    path = _path(module)
    assert path
    source = path.read_bytes()
    package = module if path.name == "__init__.py" else module.rpartition(".")[0]
    key = xxhash.xxh3_128_hexdigest(_parser_identity() + package.encode() + source)
    if key not in parsed_modules:
        parsed_modules[key] = _parse(source, package)
    return parsed_modules[key]


@cache
def _parser_identity() -> bytes:
    return xxhash.xxh3_128_digest(sys.version.encode() + Path(__file__).read_bytes())


def _parse(source: bytes, package: str) -> ParsedModule:
    """One walk of the tree, as `ast.dump` and `ast.walk` would take several times as long."""
    words: list[object] = []
    imports: set[str] = set()
    texts: set[str] = set()

    def visit(node: ast.AST) -> None:
        words.append(type(node).__name__)
        if isinstance(node, ast.Import | ast.ImportFrom):
            imports.update(_imported(node, package))
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            texts.add(node.value)
        elif isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING":
            node.body = []  # it never runs
        for field in node._fields:
            value = getattr(node, field)
            items = value if type(value) is list else (value,)
            for item in items:
                if not isinstance(item, ast.AST):
                    words.append(item)
                elif not _is_docstring(item):
                    visit(item)
            words.append(0)  # the end of a field

    visit(ast.parse(source))
    return ParsedModule(
        digest=xxhash.xxh3_128_hexdigest(repr(words).encode()),
        imports=sorted(imports),
        file_names=sorted(filter(_could_name_file, texts)),
    )


def _is_docstring(node: ast.AST) -> bool:
    return type(node) is ast.Expr and type(node.value) is ast.Constant


def _imported(node: ast.AST, package: str) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        origin = resolve_name("." * node.level + (node.module or ""), package)
        yield from (origin, *(f"{origin}.{alias.name}" for alias in node.names))


def _could_name_file(text: str) -> bool:
    stem, _, suffix = text.rpartition(".")
    return bool(stem) and suffix.isalnum() and not set(text) & set("/ \n\0") and len(text) < 99


@cache
def _version(library: str) -> str | None:
    try:
        return importlib.metadata.version(library)
    except importlib.metadata.PackageNotFoundError:
        return None  # an optional one
