"""Panels on the two faces of a slit, which are cut alike so that each lies exactly on a twin.

A *half* of a face is the part that is measured from one of its ends: a piece, and whether late.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TypeAlias

import numpy as np

from bimcore.fredholm.panels.arcs import Arcs
from bimcore.fredholm.panels.mesh import Mesh
from bimcore.geometry.groups import Group

Half: TypeAlias = tuple[int, bool]


def to_be_meshed(arcs: Arcs, group: Group) -> tuple[Arcs, dict[Half, Half]]:
    """The arcs that get panels of their own, and for each other half the one that it copies.

    A half copies another if the group takes it to that one's twin.
    """
    whole_face = (arcs.twin >= 0) & (arcs.stop == 1)
    if whole_face.any():
        arcs = Arcs.joined([arcs[~whole_face], arcs[whole_face].cut(np.zeros(whole_face.sum()))])
    kept, copies = np.ones(len(arcs), bool), {}
    originals: dict[Half, Half] = {}
    for n in np.flatnonzero(arcs.twin >= 0).tolist():
        half = int(arcs.piece[n]), bool(arcs.late[n])
        if half in originals:
            kept[n], copies[half] = False, originals[half]
        else:
            images = group.carry(arcs.twin[[n]])[0][:, 0].tolist()
            late = (group.flips == half[1]).tolist()
            originals |= dict.fromkeys(zip(images, late, strict=True), half)
    return arcs[kept], copies


def with_copies(coarse: Mesh, fine: Mesh, copies: dict[Half, Half]) -> tuple[Mesh, Mesh]:
    """Both meshes, with the panels of some halves of a slit's faces repeated on others."""
    for (piece, late), original in copies.items():
        grown = []
        for mesh in (coarse, fine):
            arcs = mesh.arcs
            rows = np.flatnonzero((arcs.piece == original[0]) & (arcs.late == original[1]))
            parent = arcs.parent[rows] - arcs.parent[rows[0]] + len(coarse.order)
            pieces, lates = np.full(len(rows), piece), np.full(len(rows), late)
            copy = replace(arcs[rows], piece=pieces, late=lates, parent=parent)
            every = np.append(np.arange(len(arcs)), rows)
            order, tail = mesh.order[every], mesh.tail[every]
            grown.append(Mesh(mesh.group, Arcs.joined([arcs, copy]), order, tail))
        coarse, fine = grown
    return coarse, fine
