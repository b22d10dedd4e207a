"""Tunes glibc's allocator for a process that handles many buffers of about a megabyte."""

import ctypes
import os
import platform

from filmroom.limits import MIB

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8  # malloc.h


def keep_freed_buffers() -> None:
    """By default each goes back to the system, and the next is faulted in page by page."""
    if platform.libc_ver()[0] != "glibc" or "GLIBC_TUNABLES" in os.environ:
        return
    mallopt = ctypes.CDLL(None).mallopt
    # Each arena would keep a reserve of its own, and Python's threads seldom allocate together.
    mallopt(_ARENA_MAX, 1)
    mallopt(_MMAP_THRESHOLD, 4 * MIB)
    mallopt(_TRIM_THRESHOLD, 24 * MIB)
