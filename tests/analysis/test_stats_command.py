"""``bimcore stats`` on stores and on lists as people save them."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from ensembles import sequence
from typer.testing import CliRunner

import bimcore
from bimcore.analysis.length_spectrum import on_common_lengths
from bimcore.cli.main import app
from bimcore.reading.levels import read_levels
from bimcore.spectrum.store import write_dataset

K = [2.405, 3.832, 5.136, 5.52, 6.38]
FORMS = {
    "plain": "{k}\n",
    "numbered": "{n} {k}\n",
    "with errors": "{n}, {k}, {error}\n",
    "fortran": "  {k}D+00\n",
    "blank rows": "{k}\r\n\r\n",
    "one line": "{k} ",
}


def stats(*arguments):
    return CliRunner().invoke(app, ["stats", *map(str, arguments)], catch_exceptions=False)


def rows(form):
    return "".join(form.format(n=n, k=k, error=1e-6 * (1 + n % 2)) for n, k in enumerate(K, 1))


@pytest.mark.parametrize(
    "data",
    [
        *(rows(form).encode() for form in FORMS.values()),
        ("Resonances\nLevel;Frequency (GHz)\n" + rows("{n};{k}\n").replace(".", ",")).encode(
            "utf-16"
        ),
        ("# Größe\nK\tQ\n" + rows("{k}\t{n}.5\n")).encode("cp1252"),
        ("\ufeffk\n" + rows("{k}\n")).encode(),
    ],
)
def test_each_form_of_a_list_gives_the_same_levels(tmp_path, data):
    (tmp_path / "levels.txt").write_bytes(data)
    assert read_levels(tmp_path / "levels.txt").tolist() == K


def test_no_level_is_lost_to_the_spelling_of_its_class(tmp_path):
    file = tmp_path / "levels.csv"
    file.write_text("k,class\n1.5,odd\n2.5,Odd.\n3.5,even\n4.5,ｏｄｄ\n", encoding="utf-8")
    assert read_levels(file, None, "ODD").tolist() == [1.5, 2.5, 4.5]
    file.write_text("k,class\n1.5,odd\n2.5,\n3.5,odd\n")
    with pytest.raises(bimcore.InputError, match="line 3: the level has no class"):
        read_levels(file, None, "odd")


def test_row_numbers_taken_for_levels_are_pointed_out(tmp_path):
    (tmp_path / "levels.csv").write_text("id,frequency\n1,\n2,\n3,\n4,\n")
    assert "rows' numbers" in stats(tmp_path / "levels.csv").stderr


def test_a_list_is_unfolded_and_its_results_are_written(tmp_path):
    unfolded = 50 + np.cumsum(np.random.default_rng(0).gamma(2, 0.5, 5000))
    np.savetxt(tmp_path / "k.txt", np.sqrt(unfolded)[::-1])
    result = stats(tmp_path / "k.txt", "--out", tmp_path / "out", "--max-orbit-length", 5)
    written = xr.open_zarr(tmp_path / "out" / "statistics.zarr").load()
    assert float(written.mean_ratio) == pytest.approx(0.5, abs=0.015)
    assert float(written.spacing_variance) == pytest.approx(0.5, abs=0.04)
    assert f"{float(written.mean_ratio):.4f} ±" in result.stdout
    assert (result.exit_code, result.stderr) == (0, "")
    figures = {path.stem for path in (tmp_path / "out" / "figures").iterdir()}
    assert figures == {"spacings", "long_range", "length_spectrum"}


def test_a_store_and_its_table_agree_and_mixed_classes_are_named(tmp_path):
    spectrum = bimcore.solve(bimcore.shapes.ellipse(1, 0.7), k=(0, 25), tolerance=1e-3)
    write_dataset(tmp_path / "spectrum.zarr", spectrum)
    spectrum.to_dataframe().to_csv(tmp_path / "levels.csv")
    count = int(np.sum(spectrum.symmetry == "odd-odd"))
    for source in (tmp_path, tmp_path / "levels.csv"):
        result = stats(source, "--symmetry", "odd-odd")
        assert f"  {count}  " in result.stdout
        assert "even" not in result.stdout
        assert "too few levels" in result.stderr
        with pytest.raises(bimcore.InputError, match=r"but not 'odd'|'odd' is not known"):
            stats(source, "--symmetry", "odd")
    assert "classes are mixed" in stats(tmp_path / "levels.csv").stderr


def test_a_store_of_resonances_is_refused(tmp_path):
    modes = bimcore.resonances(bimcore.shapes.circle(), (5, 5.5), 0.1, n=2, symmetry="odd-odd")
    write_dataset(tmp_path / "resonances.zarr", modes)
    with pytest.raises(bimcore.InputError, match="these are resonances"):
        stats(tmp_path)


def test_no_class_is_lost_to_a_label_that_reads_like_another():
    with pytest.raises(bimcore.InputError, match="labels that read alike"):
        bimcore.level_statistics({1: K, "1": K})


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("1.5 2.5\n2.5 3.5\n3.7 4.5\n", [], "ambiguous which column"),
        ("a,b\n1.5,2.5\n2.5,3.5\n", ["--column", "c"], r"columns 1 to 2 \(a, b\)"),
        ("1.5\n2.5\nnan\n4.5\n", [], "line 3"),
        ("1.5\n2.5\n", [], "at least 3"),
        ("1.5\n2.5\n3.5\n", ["--degree", 4], "degree 4"),
        ("1.5\n2.5\n3.5\n", ["--skip", -1], "skip: "),
        ("", [], "no numbers|empty"),
    ],
)
def test_a_bad_list_is_refused_with_its_cause(tmp_path, text, options, words):
    (tmp_path / "levels.txt").write_text(text)
    with pytest.raises(bimcore.InputError, match=words):
        stats(tmp_path / "levels.txt", *options)


@pytest.fixture
def two_spins(tmp_path):
    """Two complete GOE sequences of different densities, and one level of a third spin."""
    classes = {"2": sequence("GOE")[:600], "3": 1.7 * (sequence("GOE")[1300:1650] - 1300), "9": [5]}
    lines = sorted((energy, spin) for spin, levels in classes.items() for energy in levels)
    (tmp_path / "nucleus.csv").write_text("E,J\n" + "".join(f"{e},{j}\n" for e, j in lines))
    return tmp_path / "nucleus.csv", classes


def test_a_column_of_spins_is_pointed_out_and_gives_no_missing_share(two_spins):
    result = stats(two_spins[0])
    assert "--by J" in result.stderr
    assert "Missing levels: no estimate, as mixed classes" in result.stdout


def test_by_analyses_each_class_as_a_list_of_its_own(two_spins, tmp_path):
    file, classes = two_spins
    result = stats(file, "--by", "J", "--out", tmp_path / "out", "--max-orbit-length", 3)
    assert "class 9: statistics need at least 3 levels, and there are 1" in result.stderr
    assert "Missing levels of class 3: " in result.stdout
    written = xr.open_zarr(tmp_path / "out" / "statistics.zarr").load()
    assert written.symmetry.values.tolist() == ["2", "3"]
    assert (written.missing_share <= 2 * written.missing_share_error).all()
    for spin in "23":
        gaps = np.diff(classes[spin])
        ratio = np.mean(np.minimum(gaps[1:] / gaps[:-1], gaps[:-1] / gaps[1:]))
        assert float(written.mean_ratio.sel(symmetry=spin)) == pytest.approx(ratio, abs=1e-3)
    assert "2+3  " in stats(file, "--by", "J", "--pool").stdout


def test_lists_with_different_ranges_peak_at_their_own_orbit():
    """A count 20·k + 0.6·sin(kℓ) has the term 0.6·ℓ·cos(kℓ) in its density."""
    classes = {}
    for name, top, length in (("a", 100, 2), ("b", 37, 3)):
        k = np.linspace(0, top, 100_000)
        classes[name] = np.interp(np.arange(20 * top), 20 * (k + 0.03 * np.sin(k * length)), k)
    with pytest.warns(bimcore.BimcoreWarning, match="class c: "):
        result = bimcore.level_statistics(
            classes | {"c": []}, unfolded=False, degree=1, max_orbit_length=5
        )
    assert result.length_spectrum.idxmax("orbit_length").values == pytest.approx([2, 3], abs=0.02)
    assert result.length_spectrum.max("orbit_length").values == pytest.approx([0.6, 0.9], rel=0.02)


def test_an_orbit_length_that_cannot_be_used_is_pointed_out():
    with pytest.warns(bimcore.BimcoreWarning, match="max_orbit_length is not used"):
        assert "length_spectrum" not in bimcore.level_statistics(range(1000), max_orbit_length=5)


def test_one_shape_of_a_large_sweep_is_analysed_as_its_own_store_would_be(tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "released" / "stores-0.2.0.zip", tmp_path)
    shape = tmp_path / "grid" / bimcore.open(tmp_path / "grid/shapes.zarr")["member"].values[-1]
    assert not shape.exists()
    bimcore.open(shape).to_zarr(tmp_path / "alone.zarr", zarr_format=2)
    inside, alone = stats(shape, "--pool"), stats(tmp_path / "alone.zarr", "--pool")
    assert "Poisson" in inside.stdout
    assert inside.stdout == alone.stdout


def test_shapes_of_a_sweep_share_one_grid_of_orbit_lengths():
    grids = [0.02 * np.arange(201), np.append(0.03 * np.arange(201), np.nan)]
    common, (first, second) = on_common_lengths(grids, [np.cos([grid, grid]) for grid in grids])
    assert common == pytest.approx(0.02 * np.arange(301))
    assert first[:, :201] == pytest.approx(np.cos([common[:201]] * 2))
    assert np.isnan(first[:, 201:]).all()
    assert second == pytest.approx(np.cos([common] * 2), abs=2e-4)
