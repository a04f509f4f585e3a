"""Sample files of several formats, and what a billiard remembers of its file."""

from math import pi

import numpy as np
import pytest

from bimcore import BimcoreWarning, shapes
from bimcore.config.run import load_run
from bimcore.shapes.registry import from_spec
from tests.reading.samples import ELL, FILES, measures

pytestmark = pytest.mark.filterwarnings("error::bimcore.BimcoreWarning")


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


@pytest.mark.parametrize("title", ["BM cavity", "P1", "GIF89a", "MZ"])
def test_a_title_is_no_signature(tmp_path, title):
    np.savetxt(tmp_path / "wall", ELL, header=title, comments="")
    assert shapes.outline(tmp_path / "wall").area == 6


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


@pytest.mark.parametrize("key", ["file", "source"])
def test_an_image_and_a_mesh_in_a_sweep(tmp_path, key):
    for name in ("format-mask.png", "format-gmsh.msh"):
        (tmp_path / name[-3:]).write_bytes((FILES / name).read_bytes())
    config = f"billiard: {{shape: outline, {key}: [png, msh], scale: [1, 2]}}\nfirst: 5\n"
    (tmp_path / "run.yaml").write_text(config)
    areas = [request.billiard.area for request in load_run(tmp_path / "run.yaml").requests]
    assert areas == pytest.approx([278, 4 * 278, 8.6, 4 * 8.6])


def test_a_stretched_page(tmp_path):
    file = FILES / "svg-stretched-page.svg"
    ellipse = shapes.outline(file)
    assert (ellipse.area, ellipse.diameter) == pytest.approx((pi * 40 * 20, 80))
    assert ellipse.contains([89 + 25j, 50 + 46j]).tolist() == [True, False]
    (tmp_path / "kept.svg").write_text(file.read_text().replace("none", "xMidYMid"))
    assert shapes.outline(tmp_path / "kept.svg").area == pytest.approx(pi * 40 * 40)
