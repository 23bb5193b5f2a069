"""Raw files that cannot be read just now: left out of this build, and tried again by the next.

A step that meets a passing failure stores no result, only a note. A plan then holds the file as
unreadable, which changes the keys of all that follows from it. Every build begins by taking the
notes away, so no result from part of the data can stand in for one from all of it.
"""

from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from wetsky.errors import PassingFileError
from wetsky.store.intermediates import DamagedIntermediateError, StalePlanError, Store
from wetsky.store.locks import is_held_by_a_writer
from wetsky.store.making import make_batch
from wetsky.store.raw_file import RawFile
from wetsky.store.step import ReadingStep, Step, walk

_BEING_WRITTEN = "a program is still writing it"
_last_tried: dict[Path, str] = {}  # the digest that each file had when this process last planned


def take_notes(store: Store) -> set[str]:
    """The digests of the files that could not be read, which the store now forgets."""
    digests = store.unread_digests()
    for digest in digests:
        store.forget_unread(digest)
    return digests


def try_newest(steps: Sequence[Step[Any]], store: Store) -> None:
    """Try a season's new files, latest first, until one reads.

    A writer may hold tonight's file every night. To find that out now saves a second plan, which
    the `luigi` command cannot make. Text logs are read beside their writers, and need no trial.
    """
    readings = [step for step in steps if isinstance(step, ReadingStep)]
    for step in sorted(readings, key=lambda step: step.raw.stamp[1], reverse=True):
        keeps_changing = _has_changed_again(step.raw)
        try:
            if store.has(step.key) or (step.may_grow and not _is_hdf5(step.raw.path)):
                return
            if keeps_changing and is_held_by_a_writer(step.raw.path):
                raise PassingFileError(step.raw.path, _BEING_WRITTEN)
            step.make(store)
        except PassingFileError as error:
            store.note_unread(step.raw.digest, error.reason)
        except StalePlanError:
            store.note_unread(step.raw.digest, _BEING_WRITTEN)
        except Exception:
            return  # its own task will report this
        else:
            return


def _has_changed_again(raw: RawFile) -> bool:
    """A file may read well at each instant, and yet change under every plan."""
    before, _last_tried[raw.path] = _last_tried.get(raw.path, raw.digest), raw.digest
    return before != raw.digest


def _is_hdf5(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"\x89HDF"


def try_again(root: Step[Any], digests: Collection[str], store: Store) -> set[str]:
    """Read again those of the files that the plan is known to need. Gives all that are unread."""
    if digests:
        with suppress(DamagedIntermediateError):  # the build will meet it too, and mend it
            unmade = walk(root, store, unmade_only=True)
            steps = [s for s in unmade if isinstance(s, ReadingStep) and s.raw.digest in digests]
            make_batch([step for step in steps if not step.raw.unreadable], store)
    return store.unread_digests()
