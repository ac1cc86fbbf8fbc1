"""Numba's cache on disk, made to treat a damaged file as a missing one, so that it is rebuilt."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from numba.core.caching import FunctionCache, IndexDataCacheFile

LONGEST_WAIT = 180  # seconds
_DIGEST_SIZE = hashlib.sha256().digest_size


def keep_on_disk(dispatcher: Any) -> None:
    """Do for a jitted function what `cache=True` does."""
    try:
        cache = FunctionCache(dispatcher.py_func)
    except RuntimeError:  # no folder that the cache could be written to
        return
    source_stamp = cache._impl.locator.get_source_stamp()
    cache._cache_file = _CheckedFiles(cache.cache_path, cache._impl.filename_base, source_stamp)
    dispatcher._cache = cache


@contextmanager
def turn(dispatcher: Any, on_wait: Callable[[], None]) -> Iterator[None]:
    """Wait while another process compiles the function, so that this one finds it in the cache."""
    with ExitStack() as stack:
        if folder := dispatcher._cache.cache_path:
            # Without the lock, as on a read-only disk or after a long wait, each process compiles.
            with suppress(OSError, NotImplementedError):
                lock = FileLock(Path(folder, "compiling.lock"))
                try:
                    stack.enter_context(lock.acquire(timeout=2))
                except Timeout:
                    on_wait()
                    stack.enter_context(lock.acquire(timeout=LONGEST_WAIT))
        yield


class _CheckedFiles(IndexDataCacheFile):
    """Damaged machine code can unpickle and then crash or miscount, so files end in a checksum."""

    def save(self, key: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk costs only another compilation
            super().save(key, data)

    def _dump(self, value: Any) -> bytes:
        content = super()._dump(value)
        return content + hashlib.sha256(content).digest()  # pickle ignores what follows its end

    def _load_data(self, name: str) -> Any:
        content = Path(self._data_path(name)).read_bytes()
        if hashlib.sha256(content[:-_DIGEST_SIZE]).digest() != content[-_DIGEST_SIZE:]:
            return None
        return super()._load_data(name)

    def _load_index(self) -> dict[Any, str]:
        try:
            index = super()._load_index()
            # A damaged name could lead outside the folder, or be no name at all.
            names = {self._data_name(number) for number in range(1, len(index) + 1)}
            return {key: name for key, name in index.items() if name in names}
        except Exception:  # unpickling garbage can raise anything
            return {}
