"""How many cores this process may use."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath


def usable_cpus(root: Path = Path("/")) -> int:
    """The cores of its affinity, or fewer if a control group's quota allows no more."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quotas = []
    for group in _control_groups(root):
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # v2, and v1
            with contextlib.suppress(OSError, ValueError):
                quota, period = map(int, " ".join((group / f).read_text() for f in files).split())
                quotas += [math.ceil(quota / period)] if quota > 0 else []
    return min([count or 1, *quotas])


def _control_groups(root: Path) -> Iterator[Path]:
    """The folders of this process's groups and of all their parents, whose quotas also bind.

    A container's own group is mounted as the top, so the deeper folders may not exist.
    """
    top, mounts = root / "sys/fs/cgroup", _lines(root / "proc/self/mountinfo")
    mounted = {"/", *(line.split()[3] for line in mounts if " - cgroup" in line)}
    for line in ("0::/", "1:cpu:/", *_lines(root / "proc/self/cgroup")):
        _, controllers, name = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            group = PurePosixPath(name)
            paths = [group.relative_to(each) for each in mounted if group.is_relative_to(each)]
            for mount in (top / controllers, top / "cpu") if controllers else (top,):
                yield from (mount / each for path in paths for each in (path, *path.parents))


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text(errors="replace").splitlines()
    except OSError:
        return []
