"""A forest as dense matrices, which SciPy can check."""

import numpy as np


def loop_matrix(forest):
    """[chords, links]. Any flows that meet the demands are `flows + chord flows @ this`."""
    matrix = np.zeros((len(forest.chords), len(forest.graph.start)))
    for row, loop in zip(matrix, forest.loops(), strict=True):
        row[list(loop)] = list(loop.values())
    return matrix


def path_matrix(forest):
    """[junctions, links]. A junction's head is its source's, minus `this @ head losses`."""
    matrix = np.zeros((forest.graph.node_count, len(forest.graph.start)))
    for junction in forest.order.tolist():
        matrix[junction] = matrix[forest.parent[junction]]
        matrix[junction, forest.link[junction]] = forest.sign[junction]
    return matrix[: forest.graph.junction_count]
