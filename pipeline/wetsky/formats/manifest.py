"""manifest.json: what a build was made from, and what it made."""

import builtins
import json
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import Any

import xxhash
from pydantic import BaseModel, ValidationError, field_validator

from wetsky.errors import WetskyError

NAME = "manifest.json"
FORMAT_VERSION = 1


class Entry(BaseModel):
    """A file's size and digest."""

    bytes: int
    xxh3_128: str

    @classmethod
    def of(cls, contents: builtins.bytes) -> "Entry":
        return cls(bytes=len(contents), xxh3_128=xxhash.xxh3_128_hexdigest(contents))


class Manifest(BaseModel):
    format_version: int = FORMAT_VERSION
    build: str  # the content key of everything below
    synthetic: bool
    versions: dict[str, str]
    code: dict[str, str]  # a digest for each kind of step
    workflow: dict[str, Any]  # with every default filled in
    inputs: dict[str, dict[str, Entry]]  # season, file
    # Release 0.2 wrote neither of these.
    spans_s: dict[str, dict[str, list[tuple[int, int]]]] = {}  # season, file: the times it holds
    left_out: dict[str, list[str]] = {}  # the causes, by season
    products: dict[str, Entry]

    @field_validator("products")
    @classmethod
    def _stay_inside(cls, products: dict[str, Entry]) -> dict[str, Entry]:
        if any(path.is_absolute() or ".." in path.parts for path in map(PurePosixPath, products)):
            raise ValueError("a product is outside the folder")
        return products

    def as_bytes(self) -> bytes:
        return f"{self.model_dump_json(indent=2)}\n".encode()


def read_manifest(path: Path) -> Manifest | None:
    """The manifest, or None if it is missing or damaged. One from a later release is refused."""
    return _parsed_manifest(path, _contents(path))


@lru_cache(maxsize=2)
def _parsed_manifest(path: Path, contents: bytes) -> Manifest | None:
    """A run looks at the manifest many times, and it may list 20,000 files."""
    try:
        return Manifest.model_validate(_versioned(path, contents, FORMAT_VERSION))
    except ValidationError:
        return None


def read_versioned(path: Path, known_version: int) -> dict[str, Any] | None:
    """A JSON file that carries a format_version, or None if it is missing or damaged."""
    return _versioned(path, _contents(path), known_version)


def _contents(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        return b""


def _versioned(path: Path, contents: bytes, known_version: int) -> dict[str, Any] | None:
    try:
        values = json.loads(contents)
    except ValueError:
        return None
    if not isinstance(values, dict) or not isinstance(values.get("format_version"), int):
        return None
    if values["format_version"] > known_version:
        raise WetskyError(
            f"{path}: format_version {values['format_version']} is newer than this wetsky knows "
            f"({known_version}); upgrade wetsky, or give this workflow another `products` folder"
        )
    return values


def json_bytes(values: object) -> bytes:
    return (json.dumps(values, indent=2, ensure_ascii=False, allow_nan=False) + "\n").encode()
