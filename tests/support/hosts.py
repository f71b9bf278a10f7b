"""Machines of our own, made of Linux namespaces. None has a route out."""

import functools
import os
import secrets
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from clusters.environment import node_variables, private_folder

RAY = str(Path(sys.executable).with_name("ray"))
_UNSHARE = ["unshare", "--net", "--uts", "--pid", "--mount-proc", "--kill-child"]


def require_namespaces(*tools):
    """Skip with the reason, except in CI, where these tests must run."""
    missing = [tool for tool in ("ip", "unshare", "nsenter", *tools) if not shutil.which(tool)]
    reason = f"needs {', '.join(missing)}" if missing else _refusal()
    if reason:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@functools.cache
def _refusal():
    tried = subprocess.run([*_UNSHARE, "true"], capture_output=True)
    return tried.returncode and "needs root, to make network namespaces"


class Host:
    """It has its own network, name, mounts and processes, and they all end with `switch_off`."""

    def __init__(self, name):
        self.name = name
        # The first process waits on our pipe, so the host also ends if the tests are killed.
        script = f"ip link set lo up && echo {name} >/proc/sys/kernel/hostname && echo up && cat; :"
        self._unshare = subprocess.Popen(
            [*_UNSHARE, "bash", "-c", script],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        assert self._unshare.stdout.readline() == b"up\n"
        (self._init,) = psutil.Process(self._unshare.pid).children()
        self.pid = self._init.pid

    def command(self, *arguments, cwd="/"):
        enter = ["nsenter", f"--target={self.pid}", "--net", "--uts", "--pid", "--mount"]
        return [*enter, "env", f"--chdir={cwd}", *map(str, arguments)]

    def run(self, *arguments, cwd="/", check=True, **options):
        done = subprocess.run(
            self.command(*arguments, cwd=cwd),
            capture_output=True,
            text=True,
            timeout=180,
            **options,
        )
        assert not check or done.returncode == 0, done.stdout + done.stderr
        return done

    def switch_off(self):
        if self._unshare.poll() is None:
            self._init.kill()
            self._unshare.communicate()


class Cluster:
    """A Ray head with one core and a token. A second host, on a cable to it, may join later."""

    ADDRESS = "192.0.2.1:6379"

    def __init__(self):
        self.token, self._folder = secrets.token_hex(32), private_folder()
        self.head, self.worker = Host("head"), Host("worker")
        cable = f"eth0 netns {self.head.pid} type veth peer name eth0 netns {self.worker.pid}"
        subprocess.run(["unshare", "--net", "ip", "link", "add", *cable.split()], check=True)
        for host, address in ((self.head, "192.0.2.1"), (self.worker, "192.0.2.2")):
            host.run("sh", "-c", f"ip address add {address}/24 dev eth0 && ip link set eth0 up")
        # The cable vanishes with the second host, and must not take the head's address along.
        self.head.run("ip", "address", "add", "192.0.2.1/32", "dev", "lo")
        # The hosts share this machine's disk, so the second hides the head's files.
        self.worker.run("mount", "-t", "tmpfs", "none", self._folder)
        self._variables = node_variables(self._folder, self.token)
        self.environment = {**os.environ, "RAY_AUTH_TOKEN": self.token}

    def start_head(self):
        own = ("--head", "--port=6379", "--include-dashboard=false", f"--temp-dir={self._folder}")
        self._start(self.head, "--node-ip-address=192.0.2.1", *own)

    def start_worker(self):
        self._start(self.worker, "--node-ip-address=192.0.2.2", f"--address={self.ADDRESS}")

    def _start(self, host, *options):
        sizes = ("--num-cpus=1", "--num-gpus=0", "--object-store-memory=100000000")
        environment = {**os.environ, **self._variables}
        host.run(RAY, "start", *options, *sizes, '--resources={"TPU": 0}', env=environment)

    def close(self):
        self.worker.switch_off()
        self.head.switch_off()
        shutil.rmtree(self._folder)
