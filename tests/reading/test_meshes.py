"""Outlines from the boundaries of meshes."""

import meshio
import numpy as np
import pytest
from scipy.spatial import Delaunay

from bimcore import BimcoreWarning, InputError, shapes
from tests.reading.samples import measures

pytestmark = pytest.mark.filterwarnings("error::bimcore.BimcoreWarning")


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
