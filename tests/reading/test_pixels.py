"""Outlines from masks and images, as staircases or smoothed."""

import json
import warnings
from math import pi

import contourpy
import numpy as np
import pytest
import shapely
from PIL import ExifTags, Image
from scipy.special import jn_zeros

import bimcore
from bimcore import BimcoreWarning, InputError, shapes
from tests.reading.samples import FILES, MASK, measures

pytestmark = pytest.mark.filterwarnings("error::bimcore.BimcoreWarning")

Y, X = np.mgrid[-50:50, -60:60] + np.array([0.3, 0.2])[:, None, None]
DISC = np.hypot(X, Y) < 40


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


def test_a_mask_gives_a_store_and_its_states(tmp_path):
    disc = shapes.outline(DISC, smooth=True, scale=1 / 40)
    with warnings.catch_warnings(action="ignore"):  # of zarr, on the formats of strings
        bimcore.solve(disc, first=1, symmetry="none").to_zarr(tmp_path / "disc.zarr")
    spectrum = bimcore.open(tmp_path / "disc.zarr")
    assert spectrum.k.values == pytest.approx(jn_zeros(0, 1), rel=2e-3)
    centre = bimcore.state(spectrum, 0).wavefunction(disc.centre.real, disc.centre.imag)
    assert abs(centre) == pytest.approx(1 / (pi**0.5 * 0.5191475), rel=2e-3)  # 1/(√π·J₁(j₀₁))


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


@pytest.mark.filterwarnings("error::bimcore.BimcoreWarning")
def test_a_warning_that_is_raised_as_an_error_is_not_called_damage(tmp_path):
    page = Image.fromarray(np.uint8(255 * MASK))
    page.save(tmp_path / "pages.tif", save_all=True, append_images=[page])
    with pytest.raises(BimcoreWarning, match="several images"):
        shapes.outline(tmp_path / "pages.tif")
