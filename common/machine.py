"""The memory that this process has used, and may still use."""

import errno
import sys
from collections.abc import Iterator
from pathlib import Path

import psutil

_CONTROL_GROUPS = Path("/sys/fs/cgroup")
_OWN_GROUPS = Path("/proc/self/cgroup")
# For versions 2 and 1 of control groups: the files of the limit and the use, and the key in
# `memory.stat` of cached files, which count as used but give way.
_GROUP_FILES = (
    ("memory.max", "memory.current", "file"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_cache"),
)
_TO_LOAD_LIBRARIES = 1e9
_OUT_OF_MEMORY = ("failed to map segment", "can't start new thread", "bad_alloc", "allocate memory")


def in_gigabytes(size: float) -> str:
    """A number of bytes, to two digits or to the nearest GB."""
    return f"{size / 1e9:,.0f} GB" if size >= 1e10 else f"{size / 1e9:.2g} GB"


def memory_in_use() -> int:
    """The bytes that this process holds now."""
    return int(psutil.Process().memory_info().rss)


def peak_memory() -> int:
    """The most bytes that this process has held."""
    if sys.platform == "win32":
        return int(psutil.Process().memory_info().peak_wset)
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def memory_left() -> int:
    """The bytes that it may still take: of the machine, its container or job, and `ulimit`."""
    machine = int(psutil.virtual_memory().available)
    return max(min([machine, *_left_in_control_groups(), *_left_under_ulimit()]), 0)


def is_out_of_memory(error: Exception) -> bool:
    """Whether an error means that memory ran out. Under `ulimit`, few of them say so."""
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    is_native = isinstance(error, ImportError | OSError | RuntimeError)
    return is_native and any(words in str(error) for words in _OUT_OF_MEMORY)


def is_cramped() -> bool:
    """Whether `ulimit` leaves too little to load the libraries. OpenBLAS then waits for ever."""
    return any(left < _TO_LOAD_LIBRARIES for left in _left_under_ulimit())


def _left_under_ulimit() -> Iterator[int]:
    if sys.platform == "linux":
        import resource

        used = psutil.Process().memory_info()
        for kind, size in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)):
            limit, _ = resource.getrlimit(kind)
            if limit != resource.RLIM_INFINITY:
                yield limit - size


def _left_in_control_groups() -> Iterator[int]:
    """Docker, SLURM and systemd set their limits on the process's group or on one above it."""
    for folder in _control_group_folders():
        for limit, use, cached in _GROUP_FILES:
            try:
                left = int((folder / limit).read_text()) - int((folder / use).read_text())
                counts = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
            except (OSError, ValueError):
                # The other version's files, or the word "max".
                continue
            yield left + int(counts.get(cached, 0))


def _control_group_folders() -> Iterator[Path]:
    try:
        lines = _OWN_GROUPS.read_text().splitlines()
    except OSError:
        return
    for _, controllers, group in (line.split(":", 2) for line in lines):
        if controllers in ("", "memory"):
            own = Path(group.lstrip("/"))
            yield from (_CONTROL_GROUPS / controllers / name for name in (own, *own.parents))
