"""Keeping Python's garbage collector from slowing work that makes many objects and little garbage."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

OBJECTS_BETWEEN_COLLECTIONS = 100_000  # Python's own number is 700 or 2,000


@contextmanager
def collected_rarely(is_wanted: bool = True) -> Iterator[None]:
    """Collections still happen inside this block, so a long run's memory stays bounded."""
    usual, *of_older_objects = gc.get_threshold()
    if not (is_wanted and 0 < usual < OBJECTS_BETWEEN_COLLECTIONS):
        yield
        return
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS, *of_older_objects)
    try:
        yield
    finally:
        gc.set_threshold(usual, *of_older_objects)
