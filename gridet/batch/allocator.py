"""Keep freed memory in the process, where the C library allows."""

import ctypes
import platform

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8


def reuse_freed_memory() -> None:
    """glibc hands each slab's arrays back to the system, and then pays to have the pages cleared again.

    This changes the whole process, so only gridet's own call it: the command line and the workers.
    """
    if platform.libc_ver()[0] == "glibc":
        library = ctypes.CDLL(None)
        library.mallopt(_MMAP_THRESHOLD, 32 * 2**20)
        library.mallopt(_TRIM_THRESHOLD, 256 * 2**20)
        # Otherwise each of Zarr's threads keeps a heap of its own, and a long run fills them all.
        library.mallopt(_ARENA_MAX, 1)
