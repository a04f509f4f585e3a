"""Outlines from objects in memory: shapely geometries, arrays and data frames."""

from math import pi

import numpy as np
import pandas as pd
import pytest
import shapely

from bimcore import InputError, shapes
from tests.reading.samples import ELL, FILES, MASK, measures

pytestmark = pytest.mark.filterwarnings("error::bimcore.BimcoreWarning")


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


def test_the_names_of_a_data_frames_columns_are_heeded():
    assert shapes.outline(pd.DataFrame(np.fliplr(ELL), columns=["y", "x"])) == shapes.outline(ELL)
    square = pd.DataFrame({"r": [1, 1, 1, 1], "angle_deg": [0, 90, 180, 270]})
    assert shapes.outline(square).area == pytest.approx(2)
