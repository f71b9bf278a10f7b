"""The error for a fault of the cluster, as opposed to that of one task."""


class ClusterError(OSError):
    """Ray could not be started, joined or kept. The message names the cause and the cure."""
