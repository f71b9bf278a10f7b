"""A small user of a pool, to be run on a host: `pool_client.py work|demand ADDRESS`."""

import os
import socket
import sys
import time

from clusters.errors import ClusterError
from clusters.pool import Pool


def work(address):
    """Keep the actors at work until there is a note. Print it, and the hosts that did work."""
    notes, hosts = [], set()
    with Pool(2, address, notes.append) as pool:
        while not (notes and hosts):
            if not pool.pending:
                pool.submit(socket.gethostname)
            hosts |= {done.value for done in pool.wait()}
    print(*notes, *hosts, sep="\n")


def demand(address):
    """Print the cores that an autoscaler is asked for, beyond the cluster's one."""
    os.environ["RAY_AUTH_MODE"] = "token"
    with Pool(None, address) as pool:
        from ray._raylet import GcsClient
        from ray.core.generated.autoscaler_pb2 import GetClusterResourceStateReply as Reply

        client = GcsClient(address)
        for wanted in (5, 1):
            pool.want(wanted)
            asked, deadline = None, time.monotonic() + 60
            while asked != wanted - 1 and time.monotonic() < deadline:
                pool.wait()
                state = Reply.FromString(client.get_cluster_resource_state()).cluster_resource_state
                asked = sum(each.count for each in state.pending_resource_requests)
            print(asked)


try:
    {"work": work, "demand": demand}[sys.argv[1]](sys.argv[2])
except ClusterError as error:
    sys.exit(str(error))
