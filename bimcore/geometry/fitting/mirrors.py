"""Giving a fitted wall the mirrors that its samples allow, exactly."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bimcore.base.arrays import Complexes, Reals
from bimcore.geometry.curves import Piece
from bimcore.geometry.fitting.joining import Chain, refine
from bimcore.geometry.fitting.noise import SAME_SAMPLE
from bimcore.geometry.fourier import Fourier
from bimcore.geometry.loops import moments

_AXES = (-1 + 0j, 1 + 0j, 1j, -1j)
"""The turns of the mirrors along the axes, and then along the diagonals."""
_NEAR = 0.03
"""How far from their images a chain's vertices may lie for a mirror to be worth trying."""
_MOST_TRIED = 24
"""So many of the likeliest pairings of points are tested for being a mirror."""
_AXIS_OF_SERIES = 30
"""A mirror of a series within so many times the noise of an axis, in angle, is put on it."""
_AXIS_OF_CHAIN = 100
"""The same for a chain, whose few vertices fix the angle less well."""
_LEAST_SLACK = 1e-4
"""The tolerance of the search for a chain's mirrors, even if the samples are exact."""


def reversals(points: Complexes, within: float) -> dict[int, complex]:
    """Each s such that z → turn·z̄ takes point i to near point s − i, with that turn."""
    overlaps = np.fft.ifft(np.fft.fft(points) ** 2)
    order, found = np.arange(len(points)), {}
    for s in np.argsort(-np.abs(overlaps))[:_MOST_TRIED].tolist():
        images = points[(s - order) % len(points)]
        turn = complex(np.sign((points * images).sum()))
        if np.abs(turn * points.conj() - images).max() <= within:
            found[s] = turn
    return found


def symmetric_series(loop: Fourier, z: Complexes, noise: float) -> Iterator[Fourier]:
    """The series averaged with its images in two of the samples' own mirrors, and then in one."""
    centre = complex(z.mean())
    found = reversals(z - centre, SAME_SAMPLE * noise).values()
    turns = [
        next((axis for axis in _AXES if abs(axis - turn) < _AXIS_OF_SERIES * noise), turn)
        for turn in found
    ]
    turns.sort(key=lambda turn: turn not in _AXES[:2])
    pairs = [(a, -a) for a in turns if any(abs(a + b) < _NEAR for b in turns)]
    for mirrors in pairs[:1] + [(turn,) for turn in turns[:1]]:
        c = loop.array - centre * (loop.orders == 0)
        for turn in mirrors:
            image = turn * c.conj()
            shift = np.angle(c[loop.degree + 1] / image[loop.degree + 1])
            c = (c + image * np.exp(1j * shift * loop.orders)) / 2
        yield Fourier.from_array(c + centre * (loop.orders == 0))


def _middle(piece: Piece) -> complex:
    u, weights = piece.quadrature
    return complex(np.average(piece.point(u), weights=weights * np.abs(piece.velocity(u))))


def _reflection(chain: Chain, s: int, turn: complex) -> Reals:
    """The matrix that mirrors the unknowns, taking vertex i to s − i and piece i to s − i − 1."""
    count = len(chain.sizes)
    flip = np.array([[turn.real, turn.imag], [turn.imag, -turn.real]])
    matrix = np.zeros((len(chain.unknowns),) * 2)
    for i, size in enumerate(chain.sizes):
        matrix[np.ix_(chain.columns[(s - i) % count][:2], chain.columns[i][:2])] = flip
        own = np.kron(np.diag((-1.0) ** np.arange(size // 2)), flip) if size > 1 else np.eye(size)
        matrix[np.ix_(chain.columns[(s - i - 1) % count][4:], chain.columns[i][4:])] = own
    return matrix


def _padded(chain: Chain, shifts: list[int]) -> Chain | None:
    """The chain with each polynomial of the degree of its images; None if unlike pieces pair up."""
    count, sizes, tangent = len(chain.sizes), np.array(chain.sizes), np.array(chain.tangent)
    for s in shifts:
        images = sizes[(s - 1 - np.arange(count)) % count]
        if (np.minimum(sizes, 2) != np.minimum(images, 2)).any():
            return None
        sizes = np.maximum(sizes, images)
        tangent = tangent | tangent[(s - np.arange(count)) % count]
    own = [
        np.pad(chain.unknowns[columns[4:]], (0, size + 4 - len(columns)))
        for columns, size in zip(chain.columns, sizes, strict=True)
    ]
    unknowns = np.concatenate([chain.unknowns[: 2 * count], *own])
    return replace(
        chain, unknowns=unknowns, sizes=tuple(sizes.tolist()), tangent=tuple(tangent.tolist())
    )


def _mirrored(
    chain: Chain, z: Complexes, centre: complex, turns: dict[int, complex]
) -> Chain | None:
    """The chain nearest to the samples among those with the given mirrors through ``centre``."""
    if (padded := _padded(chain, list(turns))) is None:
        return None
    origin, identity = np.zeros(len(padded.unknowns)), np.eye(len(padded.unknowns))
    origin[: 2 * len(padded.sizes)] = np.tile([centre.real, centre.imag], len(padded.sizes))
    projector = identity
    for s, turn in turns.items():
        projector = projector @ (identity + _reflection(padded, s, turn)) / 2

    def symmetric(chain: Chain) -> Chain:
        return replace(chain, unknowns=origin + projector @ (chain.unknowns - origin))

    values, vectors = np.linalg.eigh(projector)
    # A mirrored chain may also slide as a whole, since its centre was only an estimate.
    slides = np.zeros((len(origin), 2))
    slides[: 2 * len(padded.sizes)] = np.tile(np.eye(2), (len(padded.sizes), 1))
    columns, weights, _ = np.linalg.svd(np.c_[vectors[:, values > 0.5], slides], False)
    fitted = refine(symmetric(padded), z, columns[:, weights > 1e-6])
    shift = fitted.unknowns[: 2 * len(padded.sizes)].reshape(-1, 2).mean(axis=0)
    origin = slides @ shift
    return symmetric(fitted)


def symmetric_chains(chain: Chain, z: Complexes, noise: float) -> Iterator[Chain]:
    """The chain refitted with each pair of mirrors that it nearly has, and then with each one."""
    area, moment = moments(chain.loop, 0j)
    centre, count = moment / area, len(chain.sizes)
    marks = np.array([(piece.ends[0], _middle(piece)) for piece in chain.loop]).ravel()
    within = min(_NEAR, 2 * math.sqrt(noise) + _LEAST_SLACK)  # a smooth join can slide by √noise
    near = {s // 2: t for s, t in reversals(marks - centre, within).items() if s % 2 == 0}
    # The axes, and then the samples' own mirrors, are known better than the fit's.
    known = [*_AXES, *reversals(z - z.mean(), SAME_SAMPLE * noise).values()]
    trials = [
        (rank, s, exact)
        for s, turn in near.items()
        for rank, exact in enumerate([*known, turn])
        if abs(cmath.phase(exact / turn))
        < (_NEAR if rank >= len(_AXES) else _AXIS_OF_CHAIN * noise + _LEAST_SLACK)
    ]
    trials.sort(key=lambda trial: trial[0])
    pairs = [
        {s: turn, other: -turn}
        for _, s, turn in trials
        if count % 2 == 0 and (other := (s + count // 2) % count) in near
    ]
    for turns in pairs[:3] + [{s: turn} for _, s, turn in trials[:4]]:
        if found := _mirrored(chain, z, centre, turns):
            yield found
