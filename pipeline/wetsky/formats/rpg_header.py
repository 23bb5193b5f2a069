"""What a run must know of RPG's files: a logger rewrites their header as it adds each record."""

import struct

FLOAT_ANGLES, INTEGER_ANGLES = 666666, 666000  # the two file codes of a BRT file
HEAD = struct.Struct("<4i")  # code, records, time reference, channels
MAX_CHANNELS = 1000
MAX_HEADER_BYTES = HEAD.size + 12 * MAX_CHANNELS


def is_brt(start: bytes) -> bool:
    return int.from_bytes(start[:4], "little") in (FLOAT_ANGLES, INTEGER_ANGLES)


def header_of(start: bytes) -> bytes:
    """Of a BRT file that starts with these bytes; empty for any other file."""
    if not is_brt(start) or len(start) < HEAD.size:
        return b""
    return start[: HEAD.size + 12 * min(max(HEAD.unpack_from(start)[3], 0), MAX_CHANNELS)]


def without_totals(start: bytes) -> bytes:
    """A file's first bytes, with zeros for a BRT header's count of records, minima and maxima."""
    if not (header := header_of(start)):
        return start
    settled = header[:4] + bytes(4) + header[8 : HEAD.size + 4 * HEAD.unpack_from(header)[3]]
    return settled.ljust(len(header), b"\0") + start[len(header) :]
