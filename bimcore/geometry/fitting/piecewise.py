"""From runs and breaks to a chain of pieces: what lies between them, and where the pieces meet."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence, Set
from typing import NamedTuple

import numpy as np

from bimcore.base.arrays import Complexes
from bimcore.geometry.curves import Line, Piece
from bimcore.geometry.fitting.breaks import SHARP_TURN, TIP_TURN, chords
from bimcore.geometry.fitting.ends import beside, cut, extended, meeting
from bimcore.geometry.fitting.joining import Chain, own_unknowns, refine
from bimcore.geometry.fitting.noise import BEYOND_NOISE, SAME_PLACE, SAME_SAMPLE
from bimcore.geometry.fitting.runs import Run, fit_arc, fit_line, take
from bimcore.geometry.fitting.spans import fit_simple, fit_span
from bimcore.geometry.polygons import turns
from bimcore.geometry.polynomial import Polynomial

_FEW = 8
"""So few samples between two breaks cannot vouch for a curve that turns sharply."""
_HIGHEST_EXTENDED_DEGREE = 18
"""A polynomial of higher degree swings wildly beyond its last sample."""
_SLIGHT = 0.05
"""A kink, in radians, that a polynomial may show at its end without there being one."""
_SLIGHT_AMONG_TURNS = 0.4
"""The same where the samples turn no more than those beside them."""
_LONGEST_FILLET = 6
"""The most steps between two runs that are taken as one rounded corner."""
_ONE_WAY = 0.95
"""The share of a fillet's turning that must be in one direction."""
_SHARPEST_FILLET = 1.3
"""The most, in radians, that a fillet may turn at one sample."""
_SAMPLES_PER_TRIMMED = 12
"""Of so many samples of a run, one at each end is left out of its first fit."""
_NEAR_END_OF_RUN = 40
"""So many steps at the end of a run give the spacing of the samples there."""
_REACH = 2.5
"""Lines and arcs are extended by up to so many steps to cross each other."""
_REACH_OF_POLYNOMIAL = 2.2
"""The same for a polynomial."""
_REACH_OF_JOIN = 1.1
"""The same for any pieces, to touch each other."""
_LEAST_JUMP = 0.1
"""Noise moves a join by √(noise/jump of curvature). A smaller jump counts as this."""
_PLAY_OF_GAP = 0.7
"""A line across a gap may miss the piece it should touch by this times jump·step²."""
_PLAY_OF_POLYNOMIAL = 0.05
"""The same for a polynomial."""
_TANGENT_CONTRAST = 20
"""An edge is a tangent if its kink is so many times less than the curve would turn along it."""
_SQUARE_TIP = 0.3
"""A tip is cut square if its two sides end level, to this share of its width."""
_IN_STEP = 0.1
"""A chord only cuts a corner if the way round that corner is one step, to this share."""
_FARTHEST_CORNER = 1.5
"""The most steps by which a cut corner may lie beyond the samples; one more between two runs."""


class Plan(NamedTuple):
    """Which runs are taken as lines and arcs, and at which samples other pieces end."""

    runs: Sequence[Run]
    corners: Set[int]
    joins: Set[int]
    fillets: bool = False
    """Whether a few samples between two runs are taken as an arc that is tangent to both."""


class _Part(NamedTuple):
    """A piece, and the samples at its ends."""

    first: int
    last: int
    piece: Piece
    is_run: bool = False
    is_fillet: bool = False


class _Vertex(NamedTuple):
    """Where two pieces meet: the point, its u on each, and how."""

    point: complex
    before: float = 1.0
    after: float = 0.0
    tangent: bool = False
    pinned: bool = False


class Builder:
    """Chains through one list of samples. Pieces are kept, since most chains share them."""

    def __init__(self, z: Complexes, noise: float, gaps: Set[int]) -> None:
        self.z, self.noise, self.gaps = z, noise, gaps
        self.steps, self.angles = chords(z), np.abs(turns(z))
        self._spans: dict[tuple[int, int], Piece | None] = {}
        self._built: list[list[_Part]] = []

    def _span(self, first: int, last: int) -> Piece | None:
        key = first % len(self.z), last - first
        if key not in self._spans:
            self._spans[key] = fit_span(take(self.z, first, last), self.noise)
        return self._spans[key]

    def _between(self, first: int, last: int, loose: Set[int]) -> Iterator[_Part | None]:
        """The parts from one break to the next. A ``loose`` break may lie off them."""
        count = len(self.z)
        inner = np.arange(first + 1, last)
        shorter = np.minimum(self.steps[inner % count], self.steps[inner % count - 1])
        angles = self.angles[inner % count] - BEYOND_NOISE * self.noise / shorter
        if len(inner) < _FEW and (angles > SHARP_TURN / 2).any():
            is_arc = len(inner) > 1 and angles.max() < SHARP_TURN
            if not (is_arc and fit_simple(take(self.z, first, last), self.noise)):
                sharp = inner[angles > SHARP_TURN / 2].tolist()
                for ends in itertools.pairwise([first, *sharp, last]):
                    yield from self._between(*ends, loose)
                return
        piece = fit_simple(take(self.z, first, last), self.noise)
        if piece is None:
            low, high = first + (first % count in loose), last - (last % count in loose)
            if high - low >= 4:
                piece = self._span(low, high)
                if isinstance(piece, Polynomial) and piece.degree > _HIGHEST_EXTENDED_DEGREE:
                    piece = self._span(first, last)
            elif high - low >= 2 and isinstance(line := self._span(low, high), Line):
                yield from (self._edge(first, low), _Part(low, high, line), self._edge(high, last))
                return
            else:
                piece = self._span(first, last)
        yield _Part(first, last, piece) if piece else None

    def _edge(self, first: int, last: int) -> _Part:
        return _Part(first, last, Line(*take(self.z, first, last)[[0, -1]].tolist()))

    def _fillet(self, first: int, last: int) -> _Part | None:
        if not 2 <= last - first <= _LONGEST_FILLET:
            return None
        own, angles = take(self.z, first, last), turns(take(self.z, first - 1, last + 1))[1:-1]
        turns_one_way = abs(angles.sum()) > _ONE_WAY * np.abs(angles).sum()
        if (
            not turns_one_way
            or abs(angles).max() > _SHARPEST_FILLET
            or abs(angles.sum()) > 2 * SHARP_TURN * (last - first)
        ):
            return None
        return _Part(first, last, fit_arc(own), is_fillet=True)

    def _parts(self, plan: Plan) -> list[_Part] | None:
        (runs, corners, joins, fillets), count = plan, len(self.z)
        parts: list[_Part | None] = []
        ends = {i % count for run in runs if run.last - run.first > 1 for i in run[:2]}
        taken = ends | corners | {i % count for gap in self.gaps for i in (gap, gap + 1)}
        joins = {i for i in joins if all((i + d) % count not in taken for d in range(-4, 5))}
        loose, breaks = (ends - corners) | joins, corners | joins
        start = runs[-1].last - count if runs else min(breaks)
        for run in runs or [Run(start + count, start + count, True)]:
            inner = [i for i in range(start + 1, run.first) if i % count in breaks]
            if fillets and runs and (fillet := self._fillet(start, run.first)):
                parts.append(fillet)
            elif run.first > start:
                for first, last in itertools.pairwise([start, *inner, run.first]):
                    parts += self._between(first, last, loose)
            if run.last > run.first:
                own = take(self.z, run.first, run.last)
                # The ends may have run on round a smooth join.
                trim = len(own) // _SAMPLES_PER_TRIMMED
                fit = fit_line if run.straight or len(own) < 3 else fit_arc
                piece = extended(fit(own[trim : len(own) - trim]), own[0], own[-1])
                parts.append(_Part(run.first, run.last, piece, len(own) > 2))
            start = run.last
        return None if None in parts else [p for p in parts if p and p.last > p.first]

    def _spacing(self, part: _Part, at_end: bool) -> float:
        """The longest step between the few samples at one end of a part; 0 if it has but two."""
        own = self.steps.take(np.arange(part.first, part.last), mode="wrap")
        near = _NEAR_END_OF_RUN if part.is_run else _FEW
        return float((own[-near:] if at_end else own[:near]).max()) if len(own) > 1 else 0.0

    def _meeting(self, before: _Part, after: _Part) -> _Vertex | None:
        """Where two pieces touch or cross, if that is about as near as the next sample."""
        a, b = before.piece, after.piece
        spacing = max(self._spacing(before, True), self._spacing(after, False))
        is_gap = 1 in (before.last - before.first, after.last - after.first)
        is_fitted = isinstance(a, Polynomial) or isinstance(b, Polynomial)
        apart = abs(a.ends[1] - b.ends[0])
        for tangent in (True, False):
            if not (found := meeting(a, b, tangent)):
                continue
            p, q = complex(a.point(found[0])), complex(b.point(found[1]))
            way = max(abs(p - a.ends[1]), abs(q - b.ends[0]))
            if not tangent:
                reach = _REACH_OF_POLYNOMIAL * spacing if is_fitted else _REACH * spacing + apart
                return _Vertex(p, *found) if way <= reach + SAME_PLACE * self.noise else None
            jump = float(abs(a.curvature(found[0]) - b.curvature(found[1])))
            slide = 2 * np.sqrt(8 * self.noise / max(jump, _LEAST_JUMP))
            reach = max(_REACH_OF_JOIN * spacing, apart) + slide
            # A line with no samples of its own can still move to touch its neighbour.
            play = _PLAY_OF_GAP if is_gap else _PLAY_OF_POLYNOMIAL if is_fitted else 0
            if way <= reach and abs(p - q) <= SAME_SAMPLE * self.noise + jump * spacing**2 * play:
                return _Vertex(q if before.last - before.first == 1 else p, *found, tangent=True)
        return None

    def _touches(self, piece: Piece, u: float, edge: Piece) -> bool:
        """Whether the edge is plainly the tangent at one end of a curve, and not a chord of it."""
        kink = abs(np.angle(piece.velocity(u) / edge.velocity(0.0)))
        return bool(
            kink + 2 * self.noise / edge.length
            < abs(piece.curvature(u)) * edge.length / _TANGENT_CONTRAST
        )

    def _is_cut_corner(self, before: _Part, edge: _Part, after: _Part) -> bool:
        """Whether a single chord only cuts across the place where its neighbours meet."""
        if edge.last - edge.first > 1 or edge.first % len(self.z) in self.gaps:
            return False
        if 1 in (before.last - before.first, after.last - after.first):
            return False
        turn = abs(np.angle(after.piece.velocity(0.0) / before.piece.velocity(1.0)))
        if turn > TIP_TURN and not (before.is_run and after.is_run):
            return False
        a, b = before.piece, after.piece
        if self._touches(a, 1.0, edge.piece) and self._touches(b, 0.0, edge.piece):
            return False
        vertex = self._meeting(before, after)
        if vertex is None or vertex.tangent:
            return vertex is not None
        ways = [abs(vertex.point - end) for end in edge.piece.ends]
        spacing = max(self._spacing(before, True), self._spacing(after, False))
        if turn > TIP_TURN:
            # A blunt tip is cut square, and not at the step of the samples.
            is_square = abs(ways[0] - ways[1]) < _SQUARE_TIP * edge.piece.length
            in_step = abs(sum(ways) / spacing - 1) < _IN_STEP
            if is_square and not in_step:
                return False
        outside = max(max(vertex.before - 1, 0) * a.length, -vertex.after * b.length)
        reach = (_FARTHEST_CORNER + before.is_run * after.is_run) * max(spacing, edge.piece.length)
        return bool(outside <= reach + SAME_PLACE * self.noise)

    def _slight_turn(self, sample: int) -> float:
        """The largest kink at a sample that is no corner: more where the samples show none."""
        angles = self.angles.take(np.arange(sample - 3, sample + 4), mode="wrap")
        is_even = angles[2:5].max() < 2 * angles[[0, 1, 5, 6]].max()
        return _SLIGHT_AMONG_TURNS if is_even else _SLIGHT

    def _vertex(self, before: _Part, after: _Part, is_corner: bool) -> _Vertex:
        sample = complex(self.z[after.first % len(self.z)])
        if before.is_fillet or after.is_fillet:
            return _Vertex(sample, tangent=True)
        vertex = self._meeting(before, after)
        is_shared = (before.last - after.first) % len(self.z) == 0
        is_fitted = isinstance(before.piece, Polynomial) or isinstance(after.piece, Polynomial)
        if vertex and vertex.tangent and not (is_fitted and is_corner):
            return vertex
        u, v = beside(before.piece, sample, 1.0), beside(after.piece, sample, 0.0)
        turn = abs(np.angle(after.piece.velocity(v) / before.piece.velocity(u)))
        # A polynomial can bend to meet its neighbour, so a slight kink is only its own error.
        if is_fitted and not is_corner and turn < self._slight_turn(after.first):
            return _Vertex(sample, u, v, tangent=True, pinned=True)
        is_off_sample = vertex and abs(vertex.point - sample) > BEYOND_NOISE * self.noise
        if vertex and (not is_shared or (is_off_sample and not (is_fitted and is_corner))):
            return vertex
        return _Vertex(sample, u, v, pinned=not (before.is_run and after.is_run))

    def chain(self, plan: Plan) -> Chain | None:
        """The nearest chain that follows the plan; None if there is none, or not a new one."""
        if not any(plan[:3]) or not (parts := self._parts(plan)) or parts in self._built:
            return None
        self._built.append(parts)
        trios = zip(parts[-1:] + parts[:-1], parts, parts[1:] + parts[:1], strict=True)
        parts = [trio[1] for trio in trios if not self._is_cut_corner(*trio)]
        vertices = [
            self._vertex(parts[i - 1], part, part.first % len(self.z) in plan.corners)
            for i, part in enumerate(parts)
        ]
        own = [
            own_unknowns(cut(part.piece, start.after, end.before))
            for part, start, end in zip(parts, vertices, vertices[1:] + vertices[:1], strict=True)
        ]
        points = np.array([vertex.point for vertex in vertices], dtype=np.complex128)
        if any(len(x) < 2 and points[i] == points[(i + 1) % len(own)] for i, x in enumerate(own)):
            return None
        chain = Chain(
            np.concatenate([points.view(np.float64), *own]),
            tuple(map(len, own)),
            tuple(vertex.tangent for vertex in vertices),
            {i: vertex.point for i, vertex in enumerate(vertices) if vertex.pinned},
            (*(part.first for part in parts), parts[0].first + len(self.z)),
        )
        return refine(chain, self.z)
