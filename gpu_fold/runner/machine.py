"""The cores and the memory that this process may use."""

import contextlib
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import psutil

_CGROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def usable_cores() -> set[int]:
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    return set(range(os.cpu_count() or 1))


def cores_for_each(usable: Sequence[set[int]]) -> list[int]:
    """The number of cores for each rank of a machine. Ranks share a common core equally."""
    users = Counter(core for cores in usable for core in cores)
    return [max(int(sum(1 / users[core] for core in cores) + 1e-9), 1) for cores in usable]


def _queue_limits() -> Iterator[int]:
    """The memory limits of a batch queue or container, from Linux's control groups (v1 or v2)."""
    with contextlib.suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controller, group = line.split(":", 2)
            if controller not in ("", "memory"):
                continue
            name = "memory.limit_in_bytes" if controller else "memory.max"
            for folder in (Path(group), *Path(group).parents):
                with contextlib.suppress(OSError, ValueError):  # "max" is no limit
                    yield int((_CGROUPS / controller / folder.relative_to("/") / name).read_text())


def memory_at_hand(sharers: int = 1) -> int:
    """The bytes that each of `sharers` ranks on this machine may use, with those in use now."""
    own = psutil.Process().memory_info().rss
    return min([psutil.virtual_memory().available + own * sharers, *_queue_limits()]) // sharers
