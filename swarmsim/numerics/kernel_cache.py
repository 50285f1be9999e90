"""Where compiled kernels are kept, and which process is compiling which."""

import hashlib
import inspect
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import ModuleType
from typing import Any

from numba.core import caching
from numba.core.runtime import rtsys

_DIGEST_BYTES = 32


class _CheckedFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    """Each file ends with its SHA-256, which pickle ignores. Loading damaged machine code would end the process."""

    def _dump(self, entry: Any) -> bytes:
        content = super()._dump(entry)
        return content + hashlib.sha256(content).digest()

    def _load_data(self, name: str) -> Any:
        whole = Path(self._data_path(name)).read_bytes()
        content = whole[:-_DIGEST_BYTES]
        return pickle.loads(content) if whole[-_DIGEST_BYTES:] == hashlib.sha256(content).digest() else None


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """A cache only saves time, so no fault in it stops a run: the kernel is compiled again."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        files = map(Path, sorted(sources_of(sys.modules[function.__module__]) - {inspect.getfile(function)}))
        stamp = self._impl.locator.get_source_stamp(), *(hashlib.sha256(file.read_bytes()).digest() for file in files)
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba's own would first import all of its compiler, which takes longer than a short run."""
        rtsys.initialize(context)
        try:
            return self._load_overload(signature, context)
        except Exception:  # unpickling a damaged index can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # a full disk, or a damaged index that could not be replaced
            super().save_overload(signature, compiled)

    def has(self, signature: Any, context: Any) -> bool:
        with suppress(Exception):
            return self._index_key(signature, context.codegen()) in self._cache_file._load_index()  # noqa: SLF001
        return False

    @contextmanager
    def claim(self) -> Iterator[bool]:
        """Yields False if another process is compiling this kernel."""
        from filelock import FileLock, Timeout

        with ExitStack() as stack:
            is_free = True
            try:
                stack.enter_context(FileLock(Path(self.cache_path) / f"{self._impl.filename_base}.lock", timeout=0))
            except Timeout:
                is_free = False
            except (OSError, NotImplementedError):  # where there are no locks, two may do the same work
                pass
            yield is_free


def sources_of(module: ModuleType) -> set[str]:
    """Its file, and those of the modules of ours that it holds by name, directly or not."""
    held = [found for found in vars(module).values() if isinstance(found, ModuleType)]
    ours = [found for found in held if found.__name__.startswith("swarmsim.") and not hasattr(found, "__path__")]
    return {inspect.getfile(module)}.union(*map(sources_of, ours))
