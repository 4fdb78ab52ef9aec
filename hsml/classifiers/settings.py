"""Telling from the sound how a recording was made, without being told.

A *setting* is a cluster of recordings with a like spectrum and noise: in practice, a stethoscope
in one kind of room.
"""

import warnings

import numpy as np
from scipy.special import softmax
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import euclidean_distances
from sklearn.mixture import GaussianMixture

Settings = dict[str, np.ndarray]

_DIMENSIONS = 32
_CLUSTERS = (8, 10, 12, 14)  # several mixtures are averaged, as any one splits a setting by chance
_ROWS_A_CLUSTER = 100
_SOFTNESS = 3.0
_NEIGHBOUR = 10


def find_settings(table: np.ndarray, random: np.random.RandomState) -> Settings:
    """Cluster the rows of a standardised table."""
    dimensions = max(1, min(_DIMENSIONS, table.shape[1], len(table) // 10))
    axes = np.linalg.eigh(table.T @ table)[1][:, -dimensions:]
    points = table @ axes
    mixtures = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # a rough clustering serves
        for most in _CLUSTERS:
            count = max(1, min(most, len(table) // _ROWS_A_CLUSTER))
            mixture = GaussianMixture(count, tol=0.02, reg_covar=1e-3, random_state=random)
            mixtures.append(mixture.fit(points))
    return {
        "axes": axes,
        "softness": np.array(_SOFTNESS),
        "mixture": np.concatenate([np.full(m.n_components, i) for i, m in enumerate(mixtures)]),
        "shares": np.concatenate([m.weights_ for m in mixtures]),
        "centres": np.concatenate([m.means_ for m in mixtures]),
        "whiteners": np.concatenate([m.precisions_cholesky_ for m in mixtures]),
    }


def memberships(table: np.ndarray, settings: Settings) -> np.ndarray:
    """How much each row belongs to each setting. Two rows of one setting have a product of one."""
    points, whiteners = table @ settings["axes"], settings["whiteners"]
    logs = np.column_stack(
        [
            -0.5 * (((points - centre) @ whitener) ** 2).sum(axis=1)
            for centre, whitener in zip(settings["centres"], whiteners, strict=True)
        ]
    )
    logs += np.log(settings["shares"]) + np.log(np.diagonal(whiteners, axis1=1, axis2=2)).sum(1)
    mixture = settings["mixture"]
    each = [softmax(logs[:, mixture == i] / settings["softness"], axis=1) for i in np.unique(mixture)]
    return np.hstack(each) / np.sqrt(len(each))


def strangeness(
    table: np.ndarray, known: np.ndarray, same_person: np.ndarray | None = None
) -> np.ndarray:
    """The distance from each row to the tenth nearest known row of another person."""
    distances = euclidean_distances(table, known)
    if same_person is not None:
        distances[same_person] = distances.max()
    rank = min(_NEIGHBOUR, len(known) // 2)
    return np.partition(distances, rank, axis=1)[:, rank]
