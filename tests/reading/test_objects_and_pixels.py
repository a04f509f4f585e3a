"""Outlines from shapely, arrays, masks, images and meshes."""

import json
import warnings
from math import pi
from pathlib import Path

import contourpy
import meshio
import numpy as np
import pandas as pd
import pytest
import shapely
from PIL import ExifTags, Image
from scipy.spatial import Delaunay
from scipy.special import jn_zeros

import bimcore
from bimcore import BimcoreWarning, InputError, shapes
from bimcore.config.run import load_run
from bimcore.shapes.registry import from_spec

pytestmark = pytest.mark.filterwarnings("error::bimcore.BimcoreWarning")

FILES = Path(__file__).parent / "outlines"
ELL = [(0, 0), (4, 0), (4, 1), (1, 1), (1, 3), (0, 3)]
MASK = np.loadtxt(FILES / "format-mask.csv", delimiter=",") > 0
Y, X = np.mgrid[-50:50, -60:60] + np.array([0.3, 0.2])[:, None, None]
DISC = np.hypot(X, Y) < 40


def measures(billiard):
    return billiard.area, billiard.perimeter, len(billiard.loops) - 1


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("format-gmsh.msh", (8.6, 15.21135154674808, 1)),
        ("format-mask.csv", (278, 84, 0)),
        ("format-mask.png", (278, 84, 0)),
    ],
)
def test_each_file(name, expected):
    assert measures(shapes.outline(FILES / name)) == pytest.approx(expected, rel=1e-12)


class Feature:
    __geo_interface__ = {"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [ELL]}}  # noqa: RUF012


@pytest.mark.parametrize(
    "source",
    [shapely.Polygon(ELL), shapely.LinearRing(ELL), Feature(), np.array(ELL), np.dot(ELL, [1, 1j])],
    ids=lambda source: type(source).__name__,
)
def test_each_object_gives_the_same_billiard(source):
    assert shapes.outline(source) == shapes.outline(ELL)
    assert measures(shapes.outline(source, scale=2)) == (24, 28, 0)


def test_a_smooth_hole_in_a_shapely_polygon():
    sinai = shapely.box(-2, -2, 2, 2) - shapely.Point(0, 0).buffer(1)
    expected = 16 - pi, 16 + 2 * pi, 1
    assert measures(shapes.outline(sinai, smooth=True)) == pytest.approx(expected, rel=1e-9)


def test_the_keyword_file_still_works():
    file = FILES / "format-mask.png"
    assert shapes.outline(file=file) == shapes.outline(source=file) == shapes.outline(MASK)
    assert shapes.outline(file=file).arguments == {"file": str(file), "smooth": False, "scale": 1}


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (None, "file: is missing"),
        (3, "must be the name of a file, a shapely geometry"),
        (np.ones((5, 3)), r"not an array of shape \(5, 3\)"),
        ([(0, 0), (1, 0), (1,)], "must be the name of a file"),
        ([(0, 0), (1, np.nan), (1, 1)], r"source\[1\]: must be finite"),
        (np.zeros((5, 5), bool), "no pixel that is true"),
        (shapely.Point(0, 0), "no polygon and no line"),
        (shapely.box(0, 0, 2, 2) | shapely.box(3, 0, 4, 1), "outside the wall.*`loops`"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_objects_that_are_no_outline(source, message):
    with pytest.raises(InputError, match=message):
        shapes.outline(source)


def test_a_mask_keeps_its_holes_and_the_places_of_its_pixels():
    mask = np.ones((5, 8), bool)
    mask[1, 2:4] = False
    billiard = shapes.outline(mask)
    assert measures(billiard) == (38, 32, 1)
    rows, columns = np.indices(mask.shape) + 0.5
    assert (billiard.contains(columns + 1j * rows) == mask).all()
    assert shapes.outline(mask, smooth=True) == billiard


def test_pixels_that_meet_at_a_corner_are_joined():
    with pytest.warns(BimcoreWarning, match="added 1 pixel"):
        assert shapes.outline(np.eye(2, dtype=bool)).area == 3


@pytest.mark.parametrize(
    "save",
    [
        lambda file: np.save(file, MASK),
        lambda file: np.save(file, 255 * MASK.astype(np.uint8)),
        lambda file: np.savetxt(file, MASK),
        lambda file: np.savetxt(file, MASK, "%d", ",", newline=",\n"),
        lambda file: np.savetxt(file, np.r_[[range(32)], MASK], "%d", ";"),
        lambda file: file.write(json.dumps((1 * MASK).tolist()).encode()),
    ],
    ids=["bool", "bytes", "text", "last comma", "numbered", "JSON"],
)
def test_a_mask_in_a_file(tmp_path, save):
    with open(tmp_path / "mask", "wb") as file:
        save(file)
    assert shapes.outline(tmp_path / "mask") == shapes.outline(MASK)


def test_a_damaged_pixel_is_named(tmp_path):
    (tmp_path / "mask").write_text((FILES / "format-mask.csv").read_text().replace("1", "n/a", 1))
    with pytest.raises(InputError, match="line 4: a pixel of the mask is no number"):
        shapes.outline(tmp_path / "mask")


@pytest.mark.parametrize(
    ("suffix", "inside", "outside"),
    [
        ("png", 0, 255),
        ("png", 255, 0),
        ("png", (0, 0, 0, 255), (0, 0, 0, 0)),
        ("png", (200, 0, 0), (0, 102, 0)),
        ("gif", 0, 255),
        ("bmp", 0, 255),
        ("jpg", 0, 255),
        ("pgm", 0, 255),
        ("tif", np.uint16(40_000), np.uint16(1000)),
    ],
)
def test_the_billiard_is_the_colour_that_does_not_touch_the_frame(
    tmp_path, suffix, inside, outside
):
    colours = np.array([outside, inside], getattr(inside, "dtype", np.uint8))
    Image.fromarray(colours[1 * MASK]).save(tmp_path / f"wall.{suffix}")
    assert shapes.outline(tmp_path / f"wall.{suffix}") == shapes.outline(MASK)


def test_images_that_leave_the_billiard_open(tmp_path):
    def read(pixels, **options):
        Image.fromarray(np.uint8(pixels)).save(tmp_path / "wall.png")
        return shapes.outline(tmp_path / "wall.png", **options)

    with pytest.raises(InputError, match="both colours touch"):
        read(255 * MASK[5:])
    with pytest.raises(InputError, match="only one colour"):
        read(0 * MASK)
    with pytest.raises(InputError, match="limit of 25,000,000"):
        read(np.zeros((5001, 5000), bool))
    with pytest.warns(BimcoreWarning, match="more than two colours"):
        read(DISC * np.where(np.hypot(X, Y) < 15, 100, 255), smooth=True)
    with pytest.warns(BimcoreWarning, match="thin ring"):
        read(255 * (DISC & (np.hypot(X, Y) > 38.2)), smooth=True)
    blurred = read(255 * (40.5 - np.hypot(X, Y)).clip(0, 1), smooth=True)
    assert measures(blurred) == pytest.approx((1600 * pi, 80 * pi, 0), rel=0.003)
    (tmp_path / "wall.png").write_bytes((tmp_path / "wall.png").read_bytes()[:200])
    with pytest.raises(InputError, match="damaged image"):
        shapes.outline(tmp_path / "wall.png")


@pytest.mark.parametrize("title", ["BM cavity", "P1", "GIF89a", "MZ"])
def test_a_title_is_no_signature(tmp_path, title):
    np.savetxt(tmp_path / "wall", ELL, header=title, comments="")
    assert shapes.outline(tmp_path / "wall").area == 6


def test_a_traced_ellipse_has_its_perimeter_and_its_levels():
    """The levels are by finite elements (NGSolve), for the ellipse that was traced."""
    billiard = shapes.outline(FILES / "smooth-traced-pixels.txt", smooth=True)
    assert measures(billiard) == pytest.approx((1996.48213, 163.477798, 0), rel=0.005)
    exact = [0.0453052, 0.0809165, 0.1045166, 0.1229671, 0.1390689]
    exact += [0.1666146, 0.1766007, 0.1775854, 0.2101235, 0.2146524]
    spectrum = bimcore.solve(billiard, first=10, symmetry="none", boundary={"robin": 0.03})
    assert spectrum.k.values == pytest.approx(exact, rel=0.005)


@pytest.mark.parametrize("pixel", [1, 0.0254 / 300])
@pytest.mark.parametrize("way", ["corners", "midpoints", "turns of midpoints"])
def test_each_way_of_tracing_a_disc(way, pixel):
    if way == "corners":
        with pytest.warns(BimcoreWarning, match="staircase"):
            staircase = shapes.outline(DISC)
        assert staircase.perimeter == 320
        points = [(piece.ends[0].real, piece.ends[0].imag) for piece in staircase.pieces]
    else:
        (points,) = contourpy.contour_generator(z=1.0 * DISC).lines(0.5)
    if way == "turns of midpoints":
        points = shapely.LinearRing(points).simplify(0).coords
    disc = shapes.outline(np.round(np.multiply(points, pixel), 7), smooth=True)
    assert measures(disc) == pytest.approx((1600 * pi * pixel**2, 80 * pi * pixel, 0), rel=0.003)


def test_a_traced_half_disc_keeps_its_corners():
    half = shapes.outline(DISC & (Y > 0.3 * X), smooth=True)
    assert sorted(piece.straight for piece in half.pieces) == [False, True]
    assert half.perimeter == pytest.approx(40 * (pi + 2), rel=0.005)


def test_a_stretched_page(tmp_path):
    file = FILES / "svg-stretched-page.svg"
    ellipse = shapes.outline(file)
    assert (ellipse.area, ellipse.diameter) == pytest.approx((pi * 40 * 20, 80))
    assert ellipse.contains([89 + 25j, 50 + 46j]).tolist() == [True, False]
    (tmp_path / "kept.svg").write_text(file.read_text().replace("none", "xMidYMid"))
    assert shapes.outline(tmp_path / "kept.svg").area == pytest.approx(pi * 40 * 40)


NODES = np.array([(0, 0, 0), (2, 0, 0), (2, 1, 0), (0, 1, 0), (3, 0, 0)], float)
TRIANGLES = [("triangle", [[0, 1, 2], [0, 3, 2], [1, 4, 2]])]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.msh", {"file_format": "gmsh"}),
        ("a.msh", {"file_format": "gmsh22", "binary": False}),
        ("a.vtk", {}),
        ("a.vtu", {}),
        ("a.mesh", {}),
        ("a.stl", {}),
        ("a.stl", {"binary": True}),
        ("a.obj", {}),
    ],
)
def test_the_boundary_of_a_mesh(tmp_path, name, options):
    meshio.write_points_cells(file := tmp_path / name, NODES, TRIANGLES, **options)
    assert measures(shapes.outline(file)) == pytest.approx((2.5, 6 + 2**0.5, 0))
    whole = file.read_bytes()
    for end in range(1, len(whole), len(whole) // 12):
        file.write_bytes(whole[:end])
        try:
            assert shapes.outline(file).area in (1, 2, 2.5)
        except InputError as error:
            assert name in str(error)  # noqa: PT017


def test_meshes_of_other_cells_and_in_other_planes(tmp_path):
    def read(nodes, cells):
        meshio.write_points_cells(tmp_path / "a.vtu", nodes, cells)
        return shapes.outline(tmp_path / "a.vtu")

    mixed = [("quad", [[0, 1, 2, 3]]), ("triangle", [[1, 4, 2]]), ("line", [[0, 1]])]
    assert read(NODES[:, [0, 2, 1]], mixed).area == 2.5
    bulged = np.array([(0, 0, 0), (2, 0, 0), (0, 2, 0), (1, 0, 0), (1.25, 1.25, 0), (0, 1, 0)])
    assert read(bulged, [("triangle6", [range(6)])]).area == 2.5
    with pytest.raises(InputError, match="not flat"):
        read(NODES + np.eye(5, 3), TRIANGLES)
    with pytest.raises(InputError, match="tetra cells"):
        read(NODES, [("tetra", [[0, 1, 2, 3]])])


def test_the_billiard_keeps_its_account_outside_its_spec(tmp_path):
    wall = '<svg fill="none" stroke="black"><path d="M0 0H4V3H0Z"/>{}</svg>'
    (tmp_path / "clean.svg").write_text(wall.format(""))
    (tmp_path / "wall.svg").write_text(wall.format('<path d="M1 1H2"/>'))
    with pytest.warns(BimcoreWarning) as given:
        billiard = shapes.outline(tmp_path / "wall.svg")
    account = billiard.provenance
    assert account["source"] == "wall.svg"
    assert "left out 1 open line" in account["taken"]
    said = [f"{tmp_path / 'wall.svg'}: {text}" for text in account["warnings"]]
    assert said == [str(warning.message) for warning in given]
    assert billiard.spec() == shapes.outline(tmp_path / "clean.svg").spec()
    assert from_spec({**billiard.spec(), "provenance": account}).provenance == account


def test_a_mask_gives_a_store_and_its_states(tmp_path):
    disc = shapes.outline(DISC, smooth=True, scale=1 / 40)
    with warnings.catch_warnings(action="ignore"):  # of zarr, on the formats of strings
        bimcore.solve(disc, first=1, symmetry="none").to_zarr(tmp_path / "disc.zarr")
    spectrum = bimcore.open(tmp_path / "disc.zarr")
    assert spectrum.k.values == pytest.approx(jn_zeros(0, 1), rel=2e-3)
    centre = bimcore.state(spectrum, 0).wavefunction(disc.centre.real, disc.centre.imag)
    assert abs(centre) == pytest.approx(1 / (pi**0.5 * 0.5191475), rel=2e-3)  # 1/(√π·J₁(j₀₁))


@pytest.mark.parametrize("key", ["file", "source"])
def test_an_image_and_a_mesh_in_a_sweep(tmp_path, key):
    for name in ("format-mask.png", "format-gmsh.msh"):
        (tmp_path / name[-3:]).write_bytes((FILES / name).read_bytes())
    config = f"billiard: {{shape: outline, {key}: [png, msh], scale: [1, 2]}}\nfirst: 5\n"
    (tmp_path / "run.yaml").write_text(config)
    areas = [request.billiard.area for request in load_run(tmp_path / "run.yaml").requests]
    assert areas == pytest.approx([278, 4 * 278, 8.6, 4 * 8.6])


@pytest.mark.parametrize("mode", ["1", "L", "RGB"])
def test_an_image_in_memory_is_read_like_its_file(mode):
    black_on_white = Image.fromarray(~np.pad(np.ones((10, 20), bool), 3)).convert(mode)
    assert measures(shapes.outline(black_on_white)) == (200, 60, 0)


def test_what_an_image_says_of_its_pixels_is_heeded(tmp_path):
    pixels = np.pad(np.ones((10, 20), bool), 3)
    turned = Image.Exif()
    turned[ExifTags.Base.Orientation] = 5  # rows and columns swapped
    Image.fromarray(pixels).save(tmp_path / "photo.png", exif=turned)
    assert shapes.outline(tmp_path / "photo.png").loops == shapes.outline(pixels.T).loops
    Image.fromarray(pixels).save(tmp_path / "fax.png", dpi=(200, 100))
    with pytest.warns(BimcoreWarning, match="200 × 100 pixels per inch"):
        shapes.outline(tmp_path / "fax.png")
    Image.fromarray(np.where(pixels, 1, np.nan).astype("f4")).save(tmp_path / "field.tif")
    with pytest.raises(InputError, match="NaN"):
        shapes.outline(tmp_path / "field.tif")


def test_a_hole_too_small_to_be_smoothed_is_named():
    with pytest.warns(BimcoreWarning, match="too few steps to be fitted"):
        shapes.outline(DISC & (np.hypot(X - 9, Y) > 3), smooth=True)


def test_the_names_of_a_data_frames_columns_are_heeded():
    assert shapes.outline(pd.DataFrame(np.fliplr(ELL), columns=["y", "x"])) == shapes.outline(ELL)
    square = pd.DataFrame({"r": [1, 1, 1, 1], "angle_deg": [0, 90, 180, 270]})
    assert shapes.outline(square).area == pytest.approx(2)


def test_a_slit_in_a_mesh_is_not_closed_in_silence():
    nodes = [(x, y) for y in range(3) for x in range(3)] + [(2, 1)]
    cells = [("quad", [[0, 1, 4, 3], [1, 2, 5, 4], [3, 4, 7, 6], [4, 9, 8, 7]])]
    with pytest.warns(BimcoreWarning, match=r"2 edges, the first at \(1.5, 1\).*slit"):
        assert shapes.outline(meshio.Mesh(np.array(nodes, float), cells)).area == 4


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("binary", [True, False])
def test_single_precision_puts_no_corners_on_the_slanting_sides_of_a_mesh(tmp_path, binary):
    grid = np.mgrid[0:2:21j, 0:1:11j].reshape(2, -1).T
    z = grid @ [1, 1j] * np.exp(0.3j)
    mesh = meshio.Mesh(np.c_[z.real, z.imag, 0 * z.real], [("triangle", Delaunay(grid).simplices)])
    mesh.write(tmp_path / "plate.stl", binary=binary)
    plate = shapes.outline(tmp_path / "plate.stl")
    assert len(plate.loops[0]) == 4
    assert measures(plate) == pytest.approx((2, 6, 0), rel=1e-6)


@pytest.mark.filterwarnings("error::bimcore.BimcoreWarning")
def test_a_warning_that_is_raised_as_an_error_is_not_called_damage(tmp_path):
    page = Image.fromarray(np.uint8(255 * MASK))
    page.save(tmp_path / "pages.tif", save_all=True, append_images=[page])
    with pytest.raises(BimcoreWarning, match="several images"):
        shapes.outline(tmp_path / "pages.tif")
