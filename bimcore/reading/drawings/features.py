"""The walls in GeoJSON and WKT: the rings of polygons, and lines that close."""

from __future__ import annotations

import itertools
import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely

from bimcore.base.account import note, warn
from bimcore.base.errors import InputError
from bimcore.geometry.curves import Line
from bimcore.geometry.polygons import MAX_POINTS
from bimcore.reading.damage import refusing
from bimcore.reading.drawings.layers import (
    Found,
    check_coordinates,
    check_nesting,
    note_left_out,
    on_layers,
)
from bimcore.reading.drawings.network import Edge, Trace, is_closed, join
from bimcore.reading.formats import WKT_START

_Feature = tuple[list[str], Any]
"""The names that ``layer`` may call it by, and its shapely geometry."""


def _simple(geometry: Any) -> Iterator[Any]:
    if hasattr(geometry, "geoms"):
        for part in geometry.geoms:
            yield from _simple(part)
    elif not geometry.is_empty:
        yield geometry


def _trace(line: Any) -> Trace:
    xyz = shapely.get_coordinates(line, include_z=line.has_z)
    check_coordinates(xyz[:, :2])
    if line.has_z and np.ptp(xyz[:, 2]) > 0:
        warn("its points differ in height, and are taken as seen from above")
    if line.has_z:
        note("left out z")
    z = (xyz[:, 0] + 1j * xyz[:, 1]).tolist()
    return tuple(Line(a, b) for a, b in itertools.pairwise(z) if a != b)


def _walls(features: Sequence[_Feature], layers: Sequence[str]) -> Found:
    names = [[*own, str(number)] for number, (own, _) in enumerate(features, 1)]
    chosen = [
        g for (_, g), wanted in zip(features, on_layers(names, layers), strict=True) if wanted
    ]
    if shapely.get_num_coordinates(chosen).sum() > MAX_POINTS:
        raise InputError(f"has more points than the limit of {MAX_POINTS}")
    parts = [part for geometry in chosen for part in _simple(geometry)]
    polygons = [part for part in parts if part.geom_type == "Polygon"]
    strings = [part for part in parts if part.geom_type in ("LineString", "LinearRing")]
    rings = [ring for polygon in polygons for ring in shapely.get_rings(polygon)]
    if not (traces := [trace for line in (*rings, *strings) if (trace := _trace(line))]):
        raise InputError("holds no polygon and no line; list bare points in a table")
    note_left_out(Counter(point=len(parts) - len(polygons) - len(strings)))
    loops, open_lines = list(dict.fromkeys(traces)), list[Edge]()
    if not all(map(is_closed, traces)):
        loops, _, open_lines = join(traces)
    nested = len(polygons) > 1 and len(loops) > 1
    ambiguities = ["one polygon lies within another, and is taken as its hole"] if nested else []
    return Found(loops, ambiguities, open_lines)


def _features(entry: Any) -> Iterator[_Feature]:
    if isinstance(entry, list) or entry["type"] == "FeatureCollection":
        for feature in entry if isinstance(entry, list) else entry["features"]:
            yield from _features(feature)
    elif entry["type"] != "Feature":
        yield [], shapely.geometry.shape(entry)
    else:
        values = [entry.get("id"), *(entry.get("properties") or {}).values()]
        names = [value for value in values if isinstance(value, str)]
        yield names, shapely.geometry.shape(entry["geometry"] or shapely.Polygon())


def geometry_walls(geometry: Any, layers: Sequence[str] = ()) -> Found:
    """The loops in the dicts and lists of GeoJSON, such as those of a ``__geo_interface__``.

    A feature's layer is its number, its id or any text property.
    """
    with refusing("is not valid GeoJSON"), np.errstate(invalid="ignore"):
        try:
            features = list(_features(geometry))
        except KeyError as error:
            raise InputError(f"is not valid GeoJSON: an object has no {error}") from None
    return _walls(features, layers)


def parse_geojson(text: str, layers: Sequence[str] = ()) -> Found:
    """The loops in a text of GeoJSON, in which several objects may follow each other."""
    check_nesting(re.sub(r'"(?:[^"\\]|\\.)*+"', "", text))
    rest, at, entries = text.replace("\x1e", " ").strip(), 0, []
    while at < len(rest):
        with refusing("is not valid GeoJSON"):
            entry, at = json.JSONDecoder().raw_decode(rest, at)
        entries.append(entry)
        while rest[at : at + 1].isspace():
            at += 1
    note("coordinates as x and y, with no map projection")
    return geometry_walls(entries, layers)


def _geometry_texts(text: str) -> Iterator[str]:
    """Each geometry, whatever stands round it: an SRID, quotes or the other cells of a table."""
    at, brackets, between = 0, re.compile(r"[()]"), []
    while start := WKT_START.search(text, at):
        between.append(text[at : start.start()])
        at, depth = start.end(), int(start[0].endswith("("))
        while depth:
            if not (bracket := brackets.search(text, at)):
                raise InputError("is not valid WKT: a bracket is not closed")
            at, depth = bracket.end(), depth + (1 if bracket[0] == "(" else -1)
        yield text[start.start() : at]
    rest = " ".join([*between, text[at:]])
    if re.search(r"\(\s*[-+.\d]+\s+[-+.\d]+\s*,", rest):
        raise InputError("is not valid WKT: some points stand outside the brackets of a geometry")
    if rest.strip():
        note("left out the text round the geometry")


def parse_wkt(text: str, layers: Sequence[str] = ()) -> Found:
    """The loops in well-known text. A geometry's layer is its number."""
    check_nesting(text)
    features: list[_Feature] = []
    for one in _geometry_texts(re.sub(r"(?m)^[ \t]*(#|--|//).*", "", text)):
        if curved := re.search(r"\w*(CURVE|CIRCULAR|SURFACE|TRIANGLE|\bTIN)\w*", one.upper()):
            raise InputError(f"WKT's {curved[0]} is not read; save it as POLYGON, DXF or SVG")
        with refusing("is not valid WKT"), np.errstate(invalid="ignore"):
            features.append(([], shapely.from_wkt(one)))
    if not features:
        raise InputError("is not valid WKT: it holds no POLYGON or LINESTRING")
    return _walls(features, layers)
