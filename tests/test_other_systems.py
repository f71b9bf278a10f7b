"""The branches for Windows and macOS, with those systems' behaviour imitated on any system."""

import errno
import os
import signal
import sys
import tempfile
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
from packaging.requirements import Requirement

from clusters.environment import private_folder
from clusters.interruption import Interruption
from hydraulics.files import atomic, paths
from sweep.store import folder

WINDOWS = SimpleNamespace(platform="win32", getfilesystemencoding=lambda: "utf-8")
PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))


@pytest.fixture
def windows(monkeypatch):
    for module in (atomic, paths, folder):
        monkeypatch.setattr(module, "sys", WINDOWS)


def held_open(monkeypatch, times, pattern="best.csv"):
    """Windows refuses to replace, move or remove such files, so many times."""
    refusals = iter(range(times))
    for name in ("replace", "rename", "unlink"):

        def refusing(*files, real=getattr(Path, name), **options):  # noqa: B008
            if files[-1].match(pattern) and next(refusals, None) is not None:
                raise PermissionError(errno.EACCES, "Access is denied")
            return real(*files, **options)

        monkeypatch.setattr(Path, name, refusing)


def test_a_file_that_a_reader_has_open_for_a_moment_is_replaced(windows, monkeypatch, tmp_path):
    held_open(monkeypatch, times=2)
    atomic.write_file(tmp_path / "best.csv", b"new")
    assert (tmp_path / "best.csv").read_bytes() == b"new"


@pytest.mark.parametrize("change", [atomic.remove_file, lambda path: atomic.write_file(path, b"")])
def test_a_file_that_stays_open_is_named_and_kept(windows, monkeypatch, tmp_path, change):
    (path := tmp_path / "best.csv").write_text("old")
    monkeypatch.setattr(atomic, "_PATIENCE_S", 0.1)
    held_open(monkeypatch, times=1000)
    with pytest.raises(OSError, match=r"best\.csv was not written: .* open in another program"):
        change(path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_a_damaged_file_that_is_being_read_is_set_aside(windows, monkeypatch, tmp_path):
    (path := tmp_path / "best.csv").write_text("old")
    held_open(monkeypatch, times=2)
    assert folder.set_aside(path, tmp_path).read_text() == "old"


def test_a_lease_that_another_driver_is_reading_is_given_up(windows, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "fcntl", None)
    held_open(monkeypatch, times=2, pattern=".pipesweep-lease-*")
    with folder.lock_for_writing(tmp_path, "study"):
        pass
    assert [each.name for each in tmp_path.iterdir()] == ["pipesweep.json"]


def test_a_path_that_is_too_long_for_windows_is_said_to_be(windows, monkeypatch, tmp_path):
    def missing(path, *_, **__):
        raise FileNotFoundError(errno.ENOENT, "No such file or directory", str(path))

    monkeypatch.setattr(Path, "mkdir", missing)
    deep = tmp_path / ("x" * 125) / ("y" * 125)
    with pytest.raises(OSError, match="260 characters"):
        atomic.write_file(deep / "best.csv", b"")
    with pytest.raises(ValueError, match="260 characters"), folder.lock_for_writing(deep, "study"):
        pass


@pytest.mark.skipif(os.name != "posix", reason="Ray's sockets are files only there")
def test_rays_sockets_get_short_paths_behind_a_link_too(monkeypatch, tmp_path):
    (deep := tmp_path / ("x" * 40)).mkdir()
    monkeypatch.chdir(tmp_path)
    Path("t").symlink_to(deep)
    monkeypatch.setattr(tempfile, "tempdir", "t")
    (private := private_folder().resolve()).rmdir()
    assert len(str(private)) <= 33


def test_macos_is_asked_to_empty_the_drives_cache(monkeypatch, tmp_path):
    asked = []
    fcntl = SimpleNamespace(F_FULLFSYNC=51, fcntl=lambda _, command: asked.append(command))
    monkeypatch.setattr(atomic, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setitem(sys.modules, "fcntl", fcntl)
    atomic.write_file(tmp_path / "part", b"rows")
    assert asked == [51]


def test_a_shared_folder_that_cannot_sync_is_written(monkeypatch, tmp_path):
    def unsupported(_):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(os, "fsync", unsupported)
    atomic.write_file(tmp_path / "part", b"rows")
    assert (tmp_path / "part").read_bytes() == b"rows"


def test_no_file_is_named_like_a_device_on_windows(windows):
    names = ["aux", "NUL.csv", "com1", "control", "x" * 59 + ".y"]
    assert list(map(folder.file_name, names)) == ["aux-", "NUL-.csv", "com1-", "control", "x" * 59]


def test_on_windows_a_name_that_begins_with_a_tilde_is_no_users_home(windows):
    assert paths.user_path("~root") == Path("~root")
    assert paths.user_path("~/x") == Path.home() / "x"


def test_a_command_that_is_shown_can_be_pasted_into_cmd(windows):
    assert paths.shell_word(r"results\my town") == r'"results\my town"'


def test_ctrl_break_stops_as_ctrl_c_does_on_a_system_without_hang_ups(monkeypatch):
    monkeypatch.delattr(signal, "SIGHUP", raising=False)
    if not hasattr(signal, "SIGBREAK"):
        monkeypatch.setattr(signal, "SIGBREAK", signal.SIGUSR2, raising=False)
    interruption = Interruption()
    interruption.catch()
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGBREAK)
    finally:
        interruption.release()


@pytest.mark.parametrize(
    ("system", "machine", "kernel", "python", "expected"),
    [
        ("linux", "x86_64", "#45-Ubuntu SMP", "3.11", {"epanet-plus", "wntr"}),
        ("linux", "x86_64", "#45-Ubuntu SMP", "3.14", {"epanet-plus"}),
        ("linux", "aarch64", "#45-Ubuntu SMP", "3.13", set()),
        ("win32", "AMD64", "10.0.26100", "3.13", {"epanet-plus", "wntr"}),
        ("win32", "AMD64", "10.0.26100", "3.14", {"epanet-plus"}),
        ("darwin", "arm64", "Darwin Kernel Version 23.6.0: Mon", "3.13", {"wntr"}),
        ("darwin", "arm64", "Darwin Kernel Version 24.1.0: Thu", "3.13", {"epanet-plus", "wntr"}),
        ("darwin", "arm64", "Darwin Kernel Version 25.0.0: Wed", "3.14", {"epanet-plus"}),
    ],
)
def test_each_system_gets_the_epanets_that_have_a_wheel(system, machine, kernel, python, expected):
    there = {"sys_platform": system, "platform_machine": machine, "platform_version": kernel}
    marked = [each for each in map(Requirement, PROJECT["project"]["dependencies"]) if each.marker]
    chosen = {
        each.name for each in marked if each.marker.evaluate(there | {"python_version": python})
    }
    assert chosen - {"six"} == expected
    assert not any("platform_release" in str(each.marker) for each in marked)
