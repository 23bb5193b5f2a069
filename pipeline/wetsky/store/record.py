"""The format of intermediates: wetsky's frozen records as JSON, followed by their arrays.

Unlike a pickle it runs no code when read, which matters in a folder that several people share.
"""

import json
import struct
from dataclasses import fields, is_dataclass
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

_HEADER_SIZE = struct.Struct("<Q")
_JSON_TYPES = {int, float, str, bool, type(None)}


def field_names(record: Any) -> tuple[str, ...]:
    return _field_names(record.__class__)


@cache
def _field_names(kind: Any) -> tuple[str, ...]:
    return tuple(field.name for field in fields(kind))


def encode(record: object) -> bytes:
    """The record as bytes. Each array starts on a multiple of 8, so it can be used in place."""
    blobs: list[bytes] = []
    end = 0

    def place(blob: bytes) -> list[int]:
        nonlocal end
        start, end = end, end + len(blob) + -len(blob) % 8
        blobs.extend((blob, bytes(-len(blob) % 8)))
        return [start, start + len(blob)]

    def plain(value: Any) -> Any:
        if type(value) in _JSON_TYPES:
            return value
        if isinstance(value, np.ndarray):
            return {"array": [*place(value.tobytes()), value.dtype.str, value.shape]}
        if isinstance(value, bytes):
            return {"bytes": place(value)}
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, list):
            return [plain(item) for item in value]
        if isinstance(value, tuple):
            return {"tuple": [plain(item) for item in value]}
        if isinstance(value, dict):
            return {"dict": [[key, plain(item)] for key, item in value.items()]}
        if is_dataclass(value):
            values = [plain(getattr(value, name)) for name in field_names(value)]
            return {"record": [type(value).__module__, type(value).__name__, values]}
        return value

    header = json.dumps(plain(record), separators=(",", ":")).encode()
    header += b" " * (-len(header) % 8)
    body = b"".join([_HEADER_SIZE.pack(len(header)), header, *blobs])
    blobs.clear()  # `plain` refers to itself, so it would hold them until a garbage collection
    return body


def _is_ours(module: str) -> bool:
    return module.startswith("wetsky.") and "__" not in module  # importing __main__ runs it


@cache
def _record_type(module: str, name: str) -> Any:
    kind = getattr(import_module(module), name, None) if _is_ours(module) else None
    if not (is_dataclass(kind) and _is_ours(kind.__module__)):
        raise ValueError(f"{module}.{name} is not a record")
    return kind


def decode(contents: bytes | memoryview) -> Any:
    """The record again. Its arrays are read-only views of `contents`."""
    view = memoryview(contents)
    start = _HEADER_SIZE.size + _HEADER_SIZE.unpack_from(view)[0]
    blobs = view[start:]

    def revive(tagged: dict[str, Any]) -> Any:
        ((tag, parts),) = tagged.items()
        if tag == "array":
            return np.frombuffer(blobs[parts[0] : parts[1]], parts[2]).reshape(parts[3])
        if tag == "bytes":
            return bytes(blobs[parts[0] : parts[1]])
        if tag == "record":
            module, name, values = parts
            return _record_type(module, name)(*values)
        return tuple(parts) if tag == "tuple" else dict(parts)

    return json.loads(bytes(view[_HEADER_SIZE.size : start]), object_hook=revive)
