"""The files that `ingest` is given: alone, in folders, or in archives."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from wetsky.errors import RawFileError, UsageError
from wetsky.formats import archive
from wetsky.formats.atomic import make_folder, partial_name, remove_tree
from wetsky.store.raw_file import cannot_be_read


@dataclass(frozen=True)
class Source:
    shown: Path  # as the user knows it; for a file in an archive, the archive and the name in it
    path: Path  # where it can be read
    place: Path  # in the season's folder


@dataclass
class Sources:
    files: list[Source] = field(default_factory=list)
    refused: dict[Path, str] = field(default_factory=dict)
    n_hidden: int = 0


@contextmanager
def gathered(given: Sequence[Path], raw_folder: Path) -> Iterator[Sources]:
    """Archives are unpacked in `raw_folder`, which has room, and stay until the block ends."""
    found, scratch = Sources(), raw_folder / partial_name()
    try:
        for number, (path, place) in enumerate(list(_candidates(given, found))):
            if archive.is_hidden(place):
                found.n_hidden += 1
            elif _is_archive(path):
                make_folder(scratch)
                _add_archive(path, place, scratch / str(number), found)
            else:
                found.files.append(Source(path, path, place))
        yield found
    finally:
        remove_tree(scratch)


def _is_archive(path: Path) -> bool:
    with suppress(OSError):  # reading it as a plain file will say what is wrong
        return path.is_file() and archive.is_archive(path)
    return False


def _add_archive(path: Path, place: Path, scratch: Path, found: Sources) -> None:
    try:
        unpacked = archive.unpack(path, scratch)
    except (RawFileError, OSError) as error:
        remove_tree(scratch)
        found.refused[path] = (
            error.reason
            if isinstance(error, RawFileError)
            else f"cannot be unpacked: {error.strerror}"
        )
        return
    folder = place.with_name(archive.folder_name(place.name))
    found.files += [Source(path / name, file, folder / name) for name, file in unpacked.files]
    found.refused |= {Path(f"{path}/{name}"): why for name, why in unpacked.refused.items()}
    found.n_hidden += unpacked.n_hidden
    if not (unpacked.files or unpacked.refused):
        found.refused[path] = "the archive holds no file but hidden ones"


def _candidates(given: Sequence[Path], found: Sources) -> Iterator[tuple[Path, Path]]:
    """Each file, and its place in the season's folder. A folder's own folders are kept."""

    def refuse(error: OSError) -> None:
        found.refused[Path(error.filename)] = f"this folder {cannot_be_read(error)}"

    for source in given:
        if source.is_dir():
            inside, seen = [], set()
            # Through links too, but each folder once.
            for top, folders, names in os.walk(source, onerror=refuse, followlinks=True):
                seen.add(os.path.realpath(top))
                folders[:] = [
                    name
                    for name in folders
                    if os.path.realpath(Path(top, name)) not in seen and name != "lost+found"
                ]
                inside += [Path(top, name) for name in names]
            yield from ((path, path.relative_to(source)) for path in sorted(inside))
        elif source.exists():
            yield source, Path(source.name)
        else:
            raise UsageError(f"{source}: no such file or folder")
