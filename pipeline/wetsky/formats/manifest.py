"""manifest.json: what a build was made from, and what it made."""

import json
from pathlib import Path, PurePosixPath
from typing import Any

import xxhash
from pydantic import BaseModel, ValidationError, field_validator

from wetsky.errors import WetskyError

NAME = "manifest.json"
FORMAT_VERSION = 1


class NewerFormatError(WetskyError):
    def __init__(self, path: Path, found: int, known: int) -> None:
        super().__init__(
            f"{path}: format_version {found} is newer than this wetsky knows ({known}); "
            "upgrade wetsky, or give this workflow another `products` folder"
        )


class Entry(BaseModel):
    bytes: int
    xxh3_128: str

    @classmethod
    def of(cls, contents: "Contents") -> "Entry":
        return cls(bytes=len(contents), xxh3_128=xxhash.xxh3_128_hexdigest(contents))


Contents = bytes


class Manifest(BaseModel):
    format_version: int = FORMAT_VERSION
    build: str  # the content key of everything below
    synthetic: bool
    versions: dict[str, str]
    code: dict[str, str]  # a digest for each kind of step
    workflow: dict[str, Any]  # with every default filled in
    inputs: dict[str, dict[str, Entry]]  # season, file
    products: dict[str, Entry]

    @field_validator("products")
    @classmethod
    def _stay_inside(cls, products: dict[str, Entry]) -> dict[str, Entry]:
        if any(path.is_absolute() or ".." in path.parts for path in map(PurePosixPath, products)):
            raise ValueError("a product is outside the folder")
        return products

    def as_bytes(self) -> Contents:
        return json_bytes(self.model_dump())


def read_manifest(path: Path) -> Manifest | None:
    """The manifest, or None if it is missing or damaged. One from a later release is refused."""
    values = read_versioned(path, FORMAT_VERSION)
    try:
        return Manifest.model_validate(values)
    except ValidationError:
        return None


def read_versioned(path: Path, known_version: int) -> dict[str, Any] | None:
    """A JSON file that carries a format_version, or None if it is missing or damaged."""
    try:
        values = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError):
        return None
    if not isinstance(values, dict) or not isinstance(values.get("format_version"), int):
        return None
    if values["format_version"] > known_version:
        raise NewerFormatError(path, values["format_version"], known_version)
    return values


def json_bytes(values: object) -> bytes:
    return (json.dumps(values, indent=2, ensure_ascii=False, allow_nan=False) + "\n").encode()
