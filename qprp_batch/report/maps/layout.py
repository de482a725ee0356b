"""Where to draw each node: on its coordinates, or else so that distances on the page follow the count of arcs."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.float64]  # [nodes, 2]; y grows downwards, as in SVG

POWER_ROUNDS, STRESS_ROUNDS = 30, 60
SETTLING_ROUNDS = 50
FRAME = 0.3  # of the size of what is marked
GOLDEN_ANGLE = 2.399963


def nearest(starts: Sequence[int], ends: NDArray[np.int64], count: int, most: int) -> NDArray[np.int64]:
    """All `count` nodes if they are at most `most`; else `starts`, then the nodes that are fewest arcs from them."""
    if count <= most:
        return np.arange(count)
    hops = _hops_from(starts, _neighbours(ends, count))
    return np.array(list(hops)[: max(most, len(set(starts)))])


def surroundings(marked: Sequence[int], points: Points, fewest: int, most: int) -> NDArray[np.int64]:
    """The `marked` nodes, then those of a frame around them, which is widened or narrowed to hold so many."""
    low, high = points[list(marked)].min(axis=0), points[list(marked)].max(axis=0)
    outside = np.maximum(low - points, points - high).max(axis=1)
    outside[list(marked)] = -np.inf
    framed = int(np.sum(outside <= FRAME * (high - low).max()))
    return np.argsort(outside, kind="stable")[: max(min(framed, most), fewest, len(set(marked)))]


def on_coordinates(latitude: NDArray[np.float64], longitude: NDArray[np.float64], ends: NDArray[np.int64]) -> Points:
    """A plain map projection. Nodes without coordinates (NaN) settle between their neighbours."""
    known = np.isfinite(latitude) & np.isfinite(longitude)
    x, y = longitude[known], latitude[known]
    if np.abs(y).max() <= 90 and np.abs(x).max() <= 360:  # otherwise they are the coordinates of a plan
        x = x % 360 if np.ptp(x % 360) < np.ptp(x) - 1 else x  # a network across the Pacific stays in one piece
        x = x * np.cos(np.radians(np.clip(y.mean(), -80, 80)))
    points = np.zeros((len(known), 2))
    points[known] = np.column_stack([x - x.mean(), y.mean() - y])
    loose = np.flatnonzero(~known)
    degrees = np.maximum(np.bincount(ends.ravel(), minlength=len(known)), 1)
    for _ in range(SETTLING_ROUNDS if len(loose) else 0):
        pull = np.zeros_like(points)
        np.add.at(pull, ends.ravel(), points[ends[:, ::-1].ravel()])
        points[loose] = pull[loose] / degrees[loose, None]
    points[loose] += 0.05 * np.ptp(points, axis=0).max() * _scatter(len(loose))  # off their only neighbour
    return points


def by_distance(ends: NDArray[np.int64], count: int) -> Points:
    """Stress majorisation (Gansner, Koren and North, 2004) from a classical scaling. Quadratic in the nodes."""
    neighbours = _neighbours(ends, count)
    wanted = np.full((count, count), np.nan)
    for node in range(count):
        hops = _hops_from([node], neighbours)
        wanted[node, list(hops)] = list(hops.values())
    wanted = np.nan_to_num(wanted, nan=np.nanmax(wanted) + 1)  # islands lie a little further than anything else
    centred = wanted**2 - (wanted**2).mean(axis=0)
    points = _main_axes((centred.mean(axis=1, keepdims=True) - centred) / 2) + 0.05 * _scatter(count)
    weights = np.divide(1, wanted**2, out=np.zeros_like(wanted), where=wanted > 0)
    total = np.maximum(weights.sum(axis=1, keepdims=True), 1e-9)
    for _ in range(STRESS_ROUNDS):
        apart = np.hypot(points[:, :1] - points[:, 0], points[:, 1:] - points[:, 1])
        push = weights * wanted / np.maximum(apart, 1e-9)
        best = ((weights - push) @ points + push.sum(axis=1, keepdims=True) * points) / total
        points = 0.2 * points + 0.8 * best  # all nodes move at once, so a full step would oscillate
    return points


def fitted(points: Points, width: float, height: float) -> Points:
    """The points scaled, without distortion, to the middle of a box."""
    box = np.array([width, height])
    scale = (box / np.maximum(np.ptp(points, axis=0), 1e-12)).min()
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    return np.asarray((points - middle) * scale + box / 2)


def _main_axes(products: NDArray[np.float64]) -> Points:
    """The two leading eigenvectors, scaled, by power iteration; LAPACK's threads cost more than all of a drawing."""
    axes = []
    for vector in _scatter(len(products)).T:
        for _ in range(POWER_ROUNDS):
            vector = products @ vector
            vector /= np.sqrt(vector @ vector) + 1e-12
        value = vector @ products @ vector
        products = products - value * np.outer(vector, vector)
        axes.append(vector * np.sqrt(abs(value)))
    return np.column_stack(axes)


def _neighbours(ends: NDArray[np.int64], count: int) -> list[list[int]]:
    neighbours: list[list[int]] = [[] for _ in range(count)]
    for first, second in zip(*ends.T.tolist(), strict=True):
        neighbours[first].append(second)
        neighbours[second].append(first)
    return neighbours


def _hops_from(starts: Iterable[int], neighbours: Sequence[Sequence[int]]) -> dict[int, int]:
    """The fewest arcs from any of `starts` to each node that can be reached, nearest first."""
    hops = dict.fromkeys(starts, 0)
    queue = list(hops)
    for node in queue:
        for other in neighbours[node]:
            if other not in hops:
                hops[other] = hops[node] + 1
                queue.append(other)
    return hops


def _scatter(count: int) -> Points:
    """Unit steps in all directions, the same on every run."""
    angles = GOLDEN_ANGLE * np.arange(count)
    return np.column_stack([np.cos(angles), np.sin(angles)])
