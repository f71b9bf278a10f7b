"""The default number of actors, under each layout of Linux's control groups."""

import os

import pytest

from clusters.cpus import usable_cpus

V1 = "5:cpuset:/\n4:cpu,cpuacct:/docker/abc\n0::/\n"


def quota(folder, microseconds):
    return {f"{folder}/cpu.cfs_quota_us": microseconds, f"{folder}/cpu.cfs_period_us": 100_000}


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/\n", {"cpu.max": "200000 100000"}, 2),
        ("0::/\n", {"cpu.max": "max 100000"}, 64),
        ("0::/pod/box\n", {"pod/cpu.max": "250000 100000", "pod/box/cpu.max": "max 100000"}, 3),
        (V1, quota("cpu,cpuacct", 200_000), 2),  # in the container
        (V1, quota("cpu", 50_000), 1),
        (V1, quota("cpu,cpuacct/docker/abc", 400_000) | quota("cpu,cpuacct", -1), 4),  # on its host
        (V1, quota("cpu,cpuacct", -1), 64),
        (V1, quota("cpu,cpuacct", 12_800_000), 64),
        ("4:cpu:/docker/abc/job\n", quota("cpu/job", 300_000) | quota("cpu", 800_000), 3),
        ("4:cpu:/job/step\n", quota("cpu/step", 300_000), 64),  # another group of that name
        ("0::/\n", quota("cpu", 200_000), 2),
        (None, {}, 64),
    ],
)
def test_a_quota_limits_the_cores(tmp_path, monkeypatch, groups, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    files["proc/self/mountinfo"] = "9 8 0:7 /docker/abc /sys/fs/cgroup/cpu ro - cgroup cgroup rw"
    for name, text in (files | ({"proc/self/cgroup": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n" if name in files else text)
    assert usable_cpus(tmp_path) == cores
