"""How far the speeds of a study's hosts differ, judged by the runs that they did."""

from typing import NamedTuple

import numpy as np

from sweep.store.reading import Results

_LEAST_RUNS = 3


class HostSpeeds(NamedTuple):
    hosts: tuple[str, ...]  # from the fastest to the slowest, if there is a ratio
    ratio: float | None  # of the slowest's time to the fastest's; None if it cannot be measured


def host_speeds(results: Results, config_ids: list[str]) -> HostSpeeds:
    """Fit log(seconds an evaluation) as a configuration's term plus a host's.

    Hosts can be compared only through configurations that they share, directly or in a chain.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.sparse.linalg import lsqr

    runs = results.runs(["config_id", "host", "seconds", "evaluations"])
    runs = runs[runs["config_id"].isin(config_ids) & (runs["evaluations"] * runs["seconds"] > 0)]
    hosts = tuple(sorted(runs["host"].unique()))
    pace = np.log(runs["seconds"] / runs["evaluations"])
    cells = pace.groupby([runs["host"], runs["config_id"]]).agg(["median", "size"]).reset_index()
    enough = cells.groupby("host")["size"].transform("sum") >= _LEAST_RUNS
    if len(hosts) < 2 or not enough.all():
        return HostSpeeds(hosts, None)
    host, configuration = (cells[name].factorize(sort=True)[0] for name in ("host", "config_id"))
    weights, rows = np.sqrt(cells["size"].to_numpy()), np.arange(len(cells))
    columns = np.concatenate([host, len(hosts) + configuration])
    design = coo_array((np.tile(weights, 2), (np.tile(rows, 2), columns))).tocsr()
    if connected_components(design.T @ design)[0] > 1:
        return HostSpeeds(hosts, None)
    terms = lsqr(design, weights * cells["median"].to_numpy())[0][: len(hosts)]
    return HostSpeeds(tuple(hosts[at] for at in np.argsort(terms)), float(np.exp(np.ptp(terms))))
