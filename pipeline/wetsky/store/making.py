"""Cut steps into batches, and make a batch."""

import logging
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from operator import attrgetter
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from wetsky.arrays import keep_freed_memory
from wetsky.errors import NoUsableDataError, PassingFileError, WetskyError
from wetsky.store.intermediates import MissingIntermediateError, Store
from wetsky.store.step import NoData, ReadingStep, Step, all_needs, digest

_LOG = logging.getLogger("wetsky")

Steps = Sequence[Step[Any]]


def batches(steps: Steps, most_of_a_type: int) -> Iterator[Steps]:
    """Runs of steps of one name. Every machine cuts the same ones, whatever is made already."""
    for _, run in groupby({step.key: step for step in steps}.values(), attrgetter("name")):
        alike = list(run)
        if all(step.share_of_batch == 1 for step in alike):
            yield from ([step] for step in alike)
            continue
        shares = np.cumsum([0, *(step.share_of_batch for step in alike)])
        numbers = shares[:-1] // max(1, shares[-1] / most_of_a_type)
        for start, stop in pairwise([*np.unique(numbers, return_index=True)[1], len(alike)]):
            yield alike[start:stop]


def make_batch(steps: Steps, store: Store) -> None:
    """Make and store those of the steps that are not made yet. Their needs must be."""
    keep_freed_memory()
    # More BLAS threads would change the last bits of a result.
    with store.lock(digest([step.key for step in steps])), threadpool_limits(1):
        # Another run may have got here first, so look for each result under the lock.
        for step in (step for step in steps if not step.is_made(store)):
            try:
                _make(step, store)
            except MissingIntermediateError:
                # NFS may hide another machine's result, or `clean` may have dropped it.
                make_with_needs(step, store)


def make_with_needs(step: Step[Any], store: Store) -> None:
    """Make a step in this process, after all that it needs and the store lacks."""
    if not step.is_made(store):
        for _ in range(1 + step.plans_later):
            for need in all_needs(step, store)[0]:
                make_with_needs(need, store)
        _make(step, store)


def _make(step: Step[Any], store: Store) -> None:
    """Make a step and store it, or note its passing failure."""
    try:
        store.put(step.key, step.make(store))
        _LOG.info("made %s %s %s", step.name, step.key[:12], step.subject)
    except NoUsableDataError as error:
        store.put(step.key, NoData(error.season, error.causes))
    except PassingFileError as error:
        if not isinstance(step, ReadingStep):
            raise
        store.note_unread(step.raw.digest, error.reason)
        _LOG.info("could not read %s: %s", step.subject, error.reason)
    except (OSError, WetskyError):
        raise
    except Exception as error:
        cause = "too little memory" if isinstance(error, MemoryError) else repr(error)
        raise WetskyError(
            f"failed to {step.title} ({step.subject or 'all seasons'}): {cause}; "
            "the run log has the details"
        ) from error
