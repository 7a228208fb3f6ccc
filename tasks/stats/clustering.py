"""Clustering in one or two ways, and the repair of a covariance with negative eigenvalues.

Both follow Cameron, Gelbach and Miller (2011), "Robust inference with multiway clustering".
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse


def indicators(labels: np.ndarray) -> Any:
    """A sparse matrix with a row for each label and a column for each distinct one."""
    codes, levels = pd.factorize(np.asarray(labels), sort=True)
    rows = len(codes)
    return sparse.csr_array((np.ones(rows), codes, np.arange(rows + 1)), (rows, len(levels)))


def cluster_meat(
    scores: Any, clusters: Sequence[np.ndarray], transform: np.ndarray
) -> tuple[np.ndarray, int]:
    """The middle of the sandwich for the rows of `scores @ transform`, and the cluster count.

    `scores` is sparse, and the product is never formed. With two ways of clustering the result is
    the sum of each way's, less that of their intersection, and the count is the smaller one.
    """

    def meat_of(groups: Any) -> np.ndarray:
        sums = groups.T @ scores
        if sums.shape[0] > sums.shape[1]:
            return transform.T @ ((sums.T @ sums) @ transform)
        transformed = sums @ transform
        return transformed.T @ transformed

    ways = [indicators(labels) for labels in clusters]
    meat = np.sum([meat_of(way) for way in ways], axis=0)
    if len(ways) == 2:
        pairs = ways[0].indices.astype(np.int64) * ways[1].shape[1] + ways[1].indices
        meat -= meat_of(indicators(pairs))
    return meat, min(way.shape[1] for way in ways)


def repair_covariance(covariance: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """Set negative eigenvalues to zero, with the regressors divided by `spread`.

    Eigenvalues depend on the regressors' units; scaling makes the result independent of them.
    """
    scale = np.outer(spread, spread)
    values, vectors = np.linalg.eigh(covariance * scale)
    return (vectors * np.maximum(values, 0)) @ vectors.T / scale
