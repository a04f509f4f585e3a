"""DXF, GeoJSON and WKT, other formats, and the line that says what was read."""

import gzip
import json
import subprocess
import sys
from math import pi
from pathlib import Path

import ezdxf
import numpy as np
import pytest
from ezdxf.math import rational_bspline_from_arc
from scipy.interpolate import BSpline

from bimcore import BimcoreWarning, InputError, shapes
from bimcore.shapes.registry import from_spec

pytestmark = pytest.mark.filterwarnings("error::bimcore.BimcoreWarning")

FILES = Path(__file__).with_name("drawings")
HEXAGON = (3640, 274, 0)
NOT_THE_HEXAGON = {
    "dxf-loose-arcs.dxf": (600 + 100 * pi, 100 + 10 * pi, 0),
    "svg-clipped.svg": (400 * pi, 80 + 20 * pi, 0),
    "svg-white-wall.svg": (3640 - 81 * pi, 274 + 18 * pi, 1),
}


def measures(billiard):
    return pytest.approx((billiard.area, billiard.perimeter, len(billiard.loops) - 1), rel=1e-13)


@pytest.mark.parametrize("name", sorted(path.name for path in FILES.iterdir()))
def test_sample_files(name, recwarn):
    assert measures(shapes.outline(FILES / name)) == NOT_THE_HEXAGON.get(name, HEXAGON)
    assert len(recwarn) == (name == "svg-tinted-page.svg")


@pytest.fixture
def drawing(tmp_path):
    document = ezdxf.new(units=4)

    def read(fmt="asc", **options):
        document.saveas(tmp_path / "part.dxf", fmt=fmt)
        return shapes.outline(tmp_path / "part.dxf", **options)

    return document, document.modelspace(), read


SQUARE = [(-5, -5), (5, -5), (5, 5), (-5, 5)]


@pytest.mark.parametrize("fmt", ["asc", "bin"])
def test_bulges_and_an_elliptic_hole(drawing, fmt):
    _, space, read = drawing
    space.add_lwpolyline([(-2, -2, 0), (2, -2, 1), (2, 2, 0), (-2, 2, 1)], "xyb", close=True)
    space.add_ellipse((0, 0), (1, 0), 0.5)
    billiard = read(fmt)
    assert billiard.area == pytest.approx(16 + 4 * pi - pi / 2, rel=1e-14)
    assert (len(billiard.pieces), len(billiard.classes)) == (5, 4)


def test_a_mirrored_arc(drawing):
    _, space, read = drawing
    space.add_arc((-3, 0), 1, -90, 90, dxfattribs={"extrusion": (0, 0, -1)})
    space.add_line((3, -1), (3, 1))
    assert read().centre == pytest.approx(3 - 4 / (3 * pi))


def test_nested_scaled_and_repeated_blocks(drawing):
    document, space, read = drawing
    document.blocks.new("pin", base_point=(7, 7)).add_circle((7, 7), 0.5)
    document.blocks.new("row").add_blockref("pin", (-1, 0)).grid((1, 2), (0, 2))
    space.add_blockref("row", (1, 1), {"xscale": -2, "rotation": 90, "layer": "pins"})
    space.add_polyline2d(SQUARE, close=True, dxfattribs={"layer": "Wall"})
    with pytest.warns(BimcoreWarning, match="layers 'pins', 'Wall'.*`layer`"):
        billiard = read()
    assert billiard.area == pytest.approx(100 - pi)
    assert not billiard.contains([1 + 3.9j, 1 - 1.9j]).any()
    assert read(layer=["wall", "pins"]) == billiard
    assert read(layer="wall").area == 100


def test_a_circle_as_a_rational_spline_is_a_circle(drawing):
    _, space, read = drawing
    space.add_spline().apply_construction_tool(rational_bspline_from_arc((1, 2), 3))
    assert measures(billiard := read()) == (9 * pi, 6 * pi, 0)
    assert len(billiard.pieces) == 1


@pytest.mark.parametrize(("degree", "error"), [(2, 1e-9), (3, 1e-9), (5, 1e-6)])
def test_periodic_splines_against_scipy(drawing, degree, error):
    _, space, read = drawing
    z = np.array([3, 2 + 2j, 3j, -2 + 1j, -3 - 1j, -2j, 2 - 3j])
    z, knots = np.r_[z, z[:degree]], np.arange(8.0 + 2 * degree)
    space.add_open_spline(np.c_[z.real, z.imag], degree, knots)
    w = BSpline(knots, z, degree)(np.linspace(degree, degree + 7, 400_001))
    assert read().area == pytest.approx((w[:-1].conj() * w[1:]).imag.sum() / 2, rel=error)


def test_what_is_no_wall_is_counted(drawing, caplog):
    document, space, read = drawing
    document.layers.add("old").off()
    space.add_lwpolyline(SQUARE, close=True)
    space.add_line((-5, -5), (2, -5))
    space.add_circle((0, 0), 1, {"layer": "old"})
    space.add_line((-9, 0), (9, 0), {"linetype": "CENTER"})
    space.add_text("cavity")
    with caplog.at_level("INFO", "bimcore"):
        assert read().area == 100
    assert caplog.messages[-1].endswith(
        "DXF, 1 loop: a wall of 4 pieces and 0 holes, area 100; took lines that are drawn twice "
        "once; from layer '0'; left out 1 hidden part, 1 centre line, 1 TEXT; drawn in millimetres"
    )
    assert read(layer="old").area == pytest.approx(pi)


def test_a_wall_with_a_gap_does_not_leave_its_hole_as_the_billiard(drawing):
    _, space, read = drawing
    space.add_lwpolyline(SQUARE[:3])
    space.add_lwpolyline([(4.9, 5), SQUARE[3], SQUARE[0]])
    space.add_circle((0, 0), 1)
    with pytest.raises(InputError, match=r"loose ends at \(5, 5\) and \(4.9, 5\)"):
        read()


def test_entities_that_share_a_handle_are_all_read(tmp_path):
    circles = "".join(f"0 CIRCLE 5 A1 8 0 10 0 20 0 40 {radius} " for radius in (1, 2))
    (tmp_path / "a.dxf").write_text(
        f"0 SECTION 2 ENTITIES {circles}0 ENDSEC 0 EOF".replace(" ", "\n")
    )
    assert shapes.outline(tmp_path / "a.dxf").area == pytest.approx(3 * pi)


def test_dxf_refusals(drawing):
    document, space, read = drawing
    with pytest.raises(InputError, match="draws no line"):
        read()
    space.add_circle((0, 0), 1, {"extrusion": (0, 1, 1)})
    with pytest.raises(InputError, match="x-y plane"):
        read()
    document.blocks.new("a").add_blockref("a", (0, 0))
    space.add_blockref("a", (0, 0))
    with pytest.raises(InputError, match="nest deeper"):
        read()


RING, INNER = [[0, 0], [4, 0], [4, 3], [0, 0]], [[2, 0.5], [3, 0.5], [3, 1.5], [2, 0.5]]
TRIANGLE = "POLYGON((0 0,4 0,4 3,0 0))"


def feature(name, kind, coordinates):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": {"name": name}, "geometry": geometry}


COLLECTION = json.dumps(
    {
        "features": [
            feature("island", "Polygon", [[[x + 9, y] for x, y in INNER]]),
            feature("lake", "MultiPolygon", [[RING, INNER]]),
            feature("antenna", "Point", [1, 1]),
        ],
        "type": "FeatureCollection",
    }
)


@pytest.mark.parametrize(
    ("text", "options", "area"),
    [
        (COLLECTION, {"layer": "lake"}, 5.5),
        (COLLECTION, {"layer": 1}, 0.5),
        (COLLECTION, {"loops": [1]}, 6),
        (json.dumps(feature("a", "MultiLineString", [RING[:2], RING[:0:-1]])), {}, 6),
        (json.dumps({"type": "Polygon", "coordinates": [RING[:3]]}), {"scale": 2}, 24),
        ("SRID=4326;polygon z((0 0 1,4 0 1,4 3 1,0 0 1))", {}, 6),
        (f'WKT,id\n"{TRIANGLE}",1\n"POINT (1 1)",2\n', {}, 6),
        (f"GEOMETRYCOLLECTION({TRIANGLE}, POINT EMPTY)", {}, 6),
        (f"{TRIANGLE}\nLINESTRING(9 0,10 0,9 1,9 0)", {"layer": "2"}, 0.5),
        ((FILES / "format-dxf.dxf").read_text().replace("\n", " \r\n"), {}, 3640),
        ("Polygon (mm)\n0 0\n4 0\n4 3\n", {}, 6),
    ],
)
def test_features(tmp_path, text, options, area):
    (tmp_path / "wall.txt").write_text(text)
    spec = {"shape": "outline", "file": "wall.txt", **options}
    assert from_spec(spec, tmp_path).area == pytest.approx(area)


DXF = (FILES / "format-dxf.dxf").read_text()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.json", COLLECTION, "outside the wall. `loops` chooses"),
        ("a.geojson", '{"type": "Polygon"}', "not valid GeoJSON"),
        (
            "a.geojson",
            '{"type": "Polygon", "coordinates": [[[0,0],[1,NaN],[1,1]]]}',
            "not a number",
        ),
        ("a.dxf", "\n", "is empty"),
        ("a.geojson", "[" * 5000, "nest deeper"),
        ("a.wkt", "GEOMETRYCOLLECTION(" * 5000, "nest deeper"),
        ("a.wkt", TRIANGLE[:-1], "not closed"),
        ("a.wkt", TRIANGLE + ",(1 1,2 1,2 2,1 1))", "outside the brackets"),
        ("a.wkt", "CURVEPOLYGON(CIRCULARSTRING(0 0,2 0,0 0))", "CURVEPOLYGON is not read"),
        ("a.dxf", DXF[:-30], "damaged DXF"),
        ("a.dxf", DXF.replace("82.0", "82,5"), "damaged DXF"),
        ("a.dxf", b"AutoCAD Binary DXF\r\n\x1a\x00\x00\x00SEC", "damaged DXF"),
        ("a.dxf", b"AutoCAD Binary DXF".ljust(16_000_001), "limit of 16 MB"),
        ("a.dxf", b"AC1027\x00\x00\x00\x00\x00\x37\x03", "DWG"),
        ("a.svg", b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "damaged image"),
        ("a.svgz", gzip.compress(DXF.encode(), mtime=0), "GZIP"),
        ("a.xml", "<?xml version='1.0'?><kml><a>0,0 1,0 1,1</a></kml>", "KML"),
        ("a.json", '{"type": "Topology", "arcs": [[[0,0],[1,0],[0,1]]]}', "TopoJSON"),
        ("a.txt", "OFF\n3 1 0\n0 0 0\n1 0 0\n0 1 0\n", "OFF mesh"),
        ("a.poly", "3 2 0 0\n1 0 0\n2 1 0\n3 0 1\n", ".poly file"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_refusals(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.raises(InputError, match=message):
        shapes.outline(tmp_path / name)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"loops": [2]}, "has only 1 loop"),
        ({"loops": [0]}, "whole numbers from 1"),
        ({"layer": "a"}, "is a table"),
        ({"layer": False}, "in quotes"),
        ({"frame": True}, "is for SVG"),
    ],
)
def test_options_that_do_not_apply(tmp_path, options, message):
    (tmp_path / "wall.poly").write_text("0 0\n4 0\n4 3\n")
    with pytest.raises(InputError, match=message):
        shapes.outline(tmp_path / "wall.poly", **options)


def test_a_command_says_once_what_it_read(tmp_path):
    file = FILES / "svg-class-hidden.svg"
    billiard = {"shape": "outline", "file": str(file), "smooth": [False], "loops": [1]}
    (tmp_path / "run.yaml").write_text(json.dumps({"billiard": billiard, "first": 5}))
    command = [sys.executable, "-m", "bimcore", "plan", tmp_path / "run.yaml"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "Read " not in done.stdout
    assert [line for line in done.stderr.splitlines() if line.startswith("Read ")] == [
        f"Read {file}: SVG, 1 loop: a wall of 6 pieces and 0 holes, area 3640; "
        "left out 1 hidden element"
    ]


def test_a_line_from_the_wall_to_a_hole_is_no_part_of_either(drawing):
    _, space, read = drawing
    space.add_lwpolyline(SQUARE, close=True)
    space.add_circle((0, 0), 1)
    space.add_line((1, 0), (5, 0))
    space.add_line((3, 0), (3, 2))
    with pytest.warns(BimcoreWarning, match="left out 2 open lines"):
        assert measures(read()) == (100 - pi, 40 + 2 * pi, 1)
