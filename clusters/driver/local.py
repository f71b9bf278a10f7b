"""Starting a private Ray. `clusters.environment` has what keeps it on loopback."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import ray

from clusters.cpus import usable_cpus
from clusters.errors import ClusterError
from clusters.messages import Note, Report, Start
from hydraulics.tested_versions import has_tested_version

_MOST_WORKERS_A_CORE = 4


def start_local(start: Start, folder: Path, report: Callable[[Report], None]) -> None:
    cores = usable_cpus()
    workers = min(start.workers or cores, _MOST_WORKERS_A_CORE * cores)
    if workers < (start.workers or 0):
        report(Note(f"using {workers} workers, not {start.workers}: there are {cores} cores."))
    if has_tested_version("ray") and os.name == "posix":
        _trim(min(workers, start.wanted))
    try:
        ray.init(
            address="local",
            include_dashboard=False,
            log_to_driver=False,
            num_cpus=workers,
            num_gpus=0,
            resources={"TPU": 0},  # else Ray asks a cloud's metadata address for them
            object_store_memory=(256 + 16 * workers) << 20,
            _temp_dir=str(folder),
        )
    except Exception as error:
        raise ClusterError(f"Ray did not start: {error}") from None


def _trim(first_workers: int) -> None:
    """Leave out the five Python services that a private Ray has no use for.

    They are the autoscaler, the usage reporter, the log forwarder, and the agents for metrics and
    runtime environments. Importing Ray in each of them takes more than half of the start-up.
    """
    from ray._private import node, services

    for service in ("start_monitor", "start_api_server", "start_log_monitor"):
        setattr(node.Node, service, lambda *_, **__: None)

    # The raylet insists on agents, but any process that waits on its input will do.
    # A port of -1 is Ray's word for "not in use".
    flags = [
        "--dashboard_agent_command=cat",
        "--runtime_env_agent_command=cat",
        "--metrics-agent-port=-1",
        "--metrics_export_port=-1",
        "--runtime_env_agent_port=-1",
        "--dashboard_agent_listen_port=-1",
        f"--num_prestart_python_workers={first_workers}",
    ]
    start_process = services.start_ray_process

    def start_trimmed(command: list[str], kind: str, *arguments: Any, **options: Any) -> Any:
        return start_process(
            command + flags if kind == "raylet" else command, kind, *arguments, **options
        )

    services.start_ray_process = start_trimmed  # type: ignore[assignment]
