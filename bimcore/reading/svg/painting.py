"""The edges that a person sees when figures are painted one over another."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bimcore.base.arrays import Complexes, Flags, Reals
from bimcore.geometry.chords import Pieces
from bimcore.geometry.curves import Line
from bimcore.geometry.interior import Interior
from bimcore.geometry.loops import Loop
from bimcore.reading.drawings.network import INSIDE, SAME_POINT, Edge, Trace, edges_of, is_closed

FAINT = 0.02
"""An opacity at or under this cannot be seen."""
_SAME_COLOUR = 0.002
"""Colours are the same if they differ by less: half a step of 8 bits."""


class Paint(NamedTuple):
    """A colour and its opacity, each from 0 to 1."""

    red: float
    green: float
    blue: float
    opacity: float = 1.0

    @property
    def lightness(self) -> float:
        """How light the paint is on white paper: 1 only for white."""
        return 1 - self.opacity * (1 - (self.red + self.green + self.blue) / 3)

    @property
    def white(self) -> bool:
        """Whether it cannot be told from white paper."""
        return abs(1 - self.lightness) <= _SAME_COLOUR


WHITE = Paint(1, 1, 1)
BLACK = Paint(0, 0, 0)
CLEAR = Paint(-1, 2, -1)
"""Paper on which every colour shows, white too."""


@dataclass(frozen=True)
class Figure:
    """Traces, filled and then stroked. They show where every clip has a figure."""

    traces: tuple[Trace, ...]
    fill: Paint | None = None
    stroke: Paint | None = None
    even_odd: bool = False
    clips: tuple[tuple[Figure, ...], ...] = ()
    names: tuple[str, ...] = ()
    stroke_width: float = 0.0

    @property
    def loops(self) -> list[Loop]:
        """The traces, closed as filling closes them."""
        return [t if is_closed(t) else (*t, Line(t[-1].ends[1], t[0].ends[0])) for t in self.traces]


class _Probes:
    """Points just left and just right of each edge."""

    def __init__(self, edges: Sequence[Edge], size: float) -> None:
        pieces, owner = Pieces([edge.piece for edge in edges]), np.arange(len(edges))
        u = np.full(len(edges), INSIDE)
        aside = 2j * SAME_POINT * size * np.exp(1j * np.angle(pieces.velocity(owner, u)))
        points = (pieces.point(owner, u) + np.array([aside, -aside])).ravel()
        self.order = np.argsort(points.imag)
        self.sorted: Complexes = points[self.order]
        self.clipped: dict[int, Flags] = {}

    def inside(self, figure: Figure) -> Flags:
        """Which points the figure's fill would cover, in a row for each side."""
        winding = Interior(figure.loops).winding(self.sorted)
        covered = np.empty(len(winding), dtype=bool)
        covered[self.order] = (winding % 2 if figure.even_odd else winding) != 0
        return covered.reshape(2, -1)

    def unclipped(self, figure: Figure) -> Flags:
        """Which points the figure's clips let through."""
        through = np.ones((2, len(self.sorted) // 2), dtype=bool)
        for clip in figure.clips:
            if id(clip) not in self.clipped:
                covers = [self.inside(part) & self.unclipped(part) for part in clip]
                self.clipped[id(clip)] = np.any([np.zeros_like(through), *covers], axis=0)
            through &= self.clipped[id(clip)]
        return through


def _clip_traces(figures: Sequence[Figure], known: set[int]) -> list[Trace]:
    traces: list[Trace] = []
    for clip in (clip for figure in figures for clip in figure.clips):
        if id(clip) not in known:
            known.add(id(clip))
            traces += [loop for part in clip for loop in part.loops] + _clip_traces(clip, known)
    return traces


def _differ(first: Reals, second: Reals) -> Flags:
    return np.asarray(np.abs(first - second).max(axis=-1) > _SAME_COLOUR)


class Picture:
    """Figures painted in order on paper, and what then shows along each of their edges.

    Traces are numbered through the figures, and ``owners`` gives the figure of each.
    """

    def __init__(self, figures: Sequence[Figure], paper: Paint, size: float) -> None:
        self.owners = [i for i, figure in enumerate(figures) for _ in figure.traces]
        drawn = [trace for figure in figures for trace in figure.traces]
        closing = [
            loop[-1:]
            for figure in figures
            for loop, trace in zip(figure.loops, figure.traces, strict=True)
            if figure.fill and loop is not trace
        ]
        self.edges = edges_of([*drawn, *closing, *_clip_traces(figures, set())], size)
        along: list[list[int]] = [[] for _ in figures]
        for k, edge in enumerate(self.edges):
            for trace in edge.traces:
                if trace < len(drawn):
                    along[self.owners[trace]].append(k)
        self.cut_by_clip = [min(edge.traces) >= len(drawn) + len(closing) for edge in self.edges]
        self.edges = [
            replace(edge, traces={i for i in edge.traces if i < len(drawn)}) for edge in self.edges
        ]
        probes = _Probes(self.edges, size)
        beside = np.tile(np.array(paper[:3], dtype=float), (2, len(self.edges), 1))
        upon = beside.copy()
        for figure, own in zip(figures, along, strict=True):
            through = probes.unclipped(figure)
            if fill := figure.fill:
                covered = through & probes.inside(figure)
                for colours in (beside, upon):
                    colours[covered] += fill.opacity * (fill[:3] - colours[covered])
            if stroke := figure.stroke:
                through &= np.isin(np.arange(len(self.edges)), own)
                upon[through] += stroke.opacity * (stroke[:3] - upon[through])
        self.stroked: Flags = np.any(_differ(beside, upon), axis=0)
        self.parting: Flags = _differ(beside[0], beside[1])
        """Whether the colour changes across the edge."""
        blank = ~_differ(beside, np.array(paper[:3])) | ~_differ(beside, np.array(WHITE[:3]))
        self.in_colour: Flags = np.all(~blank, axis=0)
        """Whether both sides of the edge are painted, and neither is white."""
        self.shown: Flags = self.stroked | self.parting
