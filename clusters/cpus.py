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
    try:
        lines = (root / "proc/self/cgroup").read_text(errors="replace").splitlines()
    except OSError:
        lines = ["0::/", "1:cpu:/"]
    top = root / "sys/fs/cgroup"
    for _, controllers, name in (line.split(":", 2) for line in lines):
        if not controllers or "cpu" in controllers.split(","):
            path = PurePosixPath(name.lstrip("/"))
            for mount in (top / controllers, top / "cpu") if controllers else (top,):
                yield from (mount / each for each in (path, *path.parents))
