"""A real SLURM cluster on the two hosts of `Cluster`, with two CPUs each and no route out."""

import contextlib
import os
import shlex
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from unittest import mock

import psutil

from tests.support.hosts import Cluster
from tests.support.processes import is_running, wait_until

_CONFIGURATION = """
ClusterName=test
SlurmctldHost=head(192.0.2.1)
AuthInfo=socket={state}/munge.sock
SlurmUser=root
StateSaveLocation={state}
SlurmdSpoolDir={state}/%n
SlurmdPidFile={state}/%n.pid
SlurmctldPidFile={state}/controller.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
MessageTimeout=60
KillOnBadExit=1
NodeName=head NodeAddr=192.0.2.1 CPUs=2 RealMemory=1000 Features=one
NodeName=worker NodeAddr=192.0.2.2 CPUs=2 RealMemory=1000 Features=two
PartitionName=main Nodes=ALL Default=YES State=UP
"""


def _space(pid):
    return Path(f"/proc/{pid}/ns/pid").readlink()


def calls_with_no_route(host):
    """How often its processes have tried to reach an address beyond the cable."""
    names, counts = map(str.split, Path(f"/proc/{host.pid}/net/snmp").read_text().splitlines()[:2])
    return int(counts[names.index("OutNoRoutes")])


class Slurm:
    def __init__(self):
        self.state = Path(tempfile.mkdtemp(prefix="slurm-", dir="/tmp"))
        self._hosts = Cluster()
        self.head, self.worker = self._hosts.head, self._hosts.worker
        self.environment = {**os.environ, "SLURM_CONF": str(self.state / "slurm.conf")}
        self._spaces = {_space(self.head.pid), _space(self.worker.pid)}
        self._daemons, self._idle = [], set()

    def start(self):
        state = self.state
        (state / "slurm.conf").write_text(_CONFIGURATION.format(state=state))
        (state / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
        (state / "hosts").write_text("127.0.0.1 localhost\n192.0.2.1 head\n192.0.2.2 worker\n")
        (state / "nsswitch.conf").write_text("hosts: files\n")
        (state / "key").write_bytes(os.urandom(1024))
        (state / "key").chmod(0o600)
        for host in (self.head, self.worker):
            for name in ("hosts", "nsswitch.conf"):
                host.run("mount", "--bind", state / name, f"/etc/{name}")
        files = {"key-file": "key", "socket": "munge.sock", "pid-file": "pid", "seed-file": "seed"}
        self._serve(self.head, "munged", "-Ff", *(f"--{k}={state / v}" for k, v in files.items()))
        wait_until((state / "munge.sock").exists)
        self._serve(self.head, "slurmctld", "-D")
        for host in (self.head, self.worker):
            (state / host.name).mkdir()
            self._serve(host, "slurmd", "-D", "-N", host.name)
        wait_until(lambda: self.ask("sinfo", "-h", "-t", "idle", "-o", "%D", check=False) == "2")
        self._idle = {each.pid for each in self.processes()}

    def lose_worker(self):
        """Pull its cable, and tell SLURM, which would take five minutes to find that out."""
        self.worker.run("ip", "link", "set", "eth0", "down")
        self.ask("scontrol", "update", "NodeName=worker", "State=DOWN", "Reason=lost")

    def reboot_worker(self):
        (slurmd,) = psutil.Process(self._daemons[-1].pid).children()
        for each in (slurmd, *self.processes()):
            with contextlib.suppress(OSError, psutil.Error):
                if _space(each.pid) == _space(self.worker.pid):
                    each.kill()
        self._daemons.pop().wait()
        shutil.rmtree(self.state / "worker")
        (self.state / "worker").mkdir()
        self.worker.run("ip", "link", "set", "eth0", "up")
        self._serve(self.worker, "slurmd", "-D", "-N", "worker")
        self.ask("scontrol", "update", "NodeName=worker", "State=RESUME")
        wait_until(lambda: self.ask("sinfo", "-h", "-n", "worker", "-o", "%t") == "idle")
        self._idle |= {each.pid for each in self.processes() if each.name() == "slurmd"}

    def _serve(self, host, *command):
        with (self.state / "log").open("a") as log:
            started = subprocess.Popen(
                host.command(*command), stdout=log, stderr=log, env=self.environment
            )
        self._daemons.append(started)

    def ask(self, *command, **options):
        return self.head.run(*command, env=self.environment, **options).stdout.strip()

    def logged_in(self):
        """A context in which this process's sbatch is the head's."""
        there = shlex.join(self.head.command("env", cwd="/"))
        sbatch = self.state / "bin" / "sbatch"
        sbatch.parent.mkdir(exist_ok=True)
        sbatch.write_text(f'#!/bin/sh\nexec {there} -C "$PWD" {shutil.which("sbatch")} "$@"\n')
        sbatch.chmod(0o700)
        path = f"{sbatch.parent}:{os.environ['PATH']}"
        return mock.patch.dict(os.environ, self.environment | {"PATH": path})

    def field(self, job, name):
        return self.ask("squeue", "-h", "-t", "all", "-j", job, "-O", f"{name}:500")

    def wait(self, job, unless=lambda: False):
        for _ in range(800):
            if unless() or self.field(job, "State") not in ("PENDING", "RUNNING", "COMPLETING"):
                return
            time.sleep(0.5)
        raise TimeoutError(f"job {job} goes on")

    def ending(self, job):
        """The state that the job ends in, and its exit status."""
        self.wait(job)
        return self.field(job, "State"), int(self.field(job, "exit_code")) >> 8

    def processes(self):
        """All that runs on the two hosts, less SLURM's daemons."""
        found = []
        for each in psutil.process_iter():
            with contextlib.suppress(OSError, psutil.Error):
                ours = _space(each.pid) in self._spaces and each.pid not in self._idle
                if ours and is_running(each):
                    found.append(each)
        return found

    def close(self):
        self._hosts.close()
        for daemon in self._daemons:
            daemon.wait()
        shutil.rmtree(self.state)
