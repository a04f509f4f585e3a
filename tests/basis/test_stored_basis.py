"""basis.zarr: writing, resuming, damage, and runs."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import bimcore
from bimcore import BimcoreWarning, InputError, shapes
from bimcore.config.run import load_run
from bimcore.spectrum.store import verify_store, write_dataset
from bimcore.states import solving


@pytest.fixture(scope="module")
def spectrum():
    return bimcore.solve(
        shapes.ellipse(1.3, 1), k=(0, 14), boundary="neumann", symmetry="even-even"
    )


@pytest.fixture
def solves(monkeypatch):
    """The windows that are solved. The one at the position ``stop`` is interrupted."""

    class Windows(list):
        stop = None

    def converge(problem, window, effort, real=solving.solver.converge):
        if len(windows) == windows.stop:
            raise KeyboardInterrupt
        windows.append(window)
        return real(problem, window, effort)

    windows = Windows()
    monkeypatch.setattr(solving.solver, "converge", converge)
    return windows


def test_it_resumes_and_then_opens_without_solving(spectrum, tmp_path, solves):
    expected, path = bimcore.basis(spectrum).wavefunctions(0.3, 0.2), tmp_path / "basis.zarr"
    needed = list(solves)
    solves.clear()
    solves.stop = 2
    with pytest.raises(KeyboardInterrupt):
        bimcore.basis(spectrum, path)
    solves.stop = None
    bimcore.basis(spectrum, path)
    for basis in (bimcore.basis(path), bimcore.basis(tmp_path), bimcore.basis(spectrum, path)):
        np.testing.assert_allclose(basis.wavefunctions(0.3, 0.2), expected, atol=1e-5)
        assert basis.spectrum.identical(spectrum)
    assert 2 < len(solves) <= len(needed)
    assert min(window.low for window in solves[2:]) > solves[1].high
    assert list(tmp_path.iterdir()) == [path]
    assert verify_store(path)
    np.testing.assert_array_equal(bimcore.open(path).k, spectrum.k)


def test_a_store_grows_but_loses_nothing(spectrum, tmp_path, solves):
    path = tmp_path / "states"
    bimcore.basis(spectrum.isel(level=slice(8)), path)
    solves.clear()
    assert len(bimcore.basis(spectrum, path)) == spectrum.sizes["level"]
    assert min(window.high for window in solves) > spectrum.k[7]
    with pytest.raises(InputError, match="would be lost"):
        bimcore.basis(spectrum.isel(level=slice(8)), path)
    write_dataset(tmp_path / "spectrum.zarr", spectrum)
    with pytest.raises(InputError, match="not a basis"):
        bimcore.basis(spectrum, tmp_path / "spectrum.zarr")
    with pytest.raises(InputError, match="holds no basis"):
        bimcore.basis(tmp_path)


def test_damage_is_named_when_it_is_read_and_then_mended(spectrum, tmp_path):
    path = tmp_path / "basis.zarr"
    expected = bimcore.basis(spectrum, path)[3].wavefunction(0.3, 0.2)
    (path / "samples" / "0").write_bytes(b"lost")
    lazy = bimcore.basis(path)
    for read in (lambda: lazy[3], lambda: verify_store(path)):
        with pytest.raises(InputError, match="samples/0 has changed"):
            read()
    with pytest.warns(BimcoreWarning, match="made again"):
        assert bimcore.basis(spectrum, path)[3].wavefunction(0.3, 0.2) == pytest.approx(expected)


def test_a_false_level_has_no_state(spectrum):
    false = spectrum.isel(level=[3, 4]).copy(deep=True)
    false.k.values[0] += 0.01
    with pytest.warns(BimcoreWarning, match="lacks the states of 1 level"):
        basis = bimcore.basis(false)
    assert np.isnan(basis.wavefunctions(0.3, 0.2).values).tolist() == [True, False]


def test_a_store_of_an_earlier_release_has_a_basis():
    old = bimcore.open(Path(__file__).parents[1] / "spectrum" / "format-1.zarr").isel(
        level=slice(5)
    )
    np.testing.assert_allclose(bimcore.basis(old).matrix(lambda x, y: 1), np.eye(5), atol=1e-5)


@pytest.mark.parametrize(("release", "run"), [("0.1.0", "width=2"), ("0.2.0", "triangle")])
def test_the_states_are_those_that_a_release_drew(release, run, tmp_path):
    """So their signs and phases are too."""
    shutil.unpack_archive(Path(__file__).parents[1] / f"released/stores-{release}.zip", tmp_path)
    spectrum, drawn = (bimcore.open(tmp_path / run / f"{x}.zarr") for x in ("spectrum", "states"))
    found = bimcore.basis(spectrum.isel(level=drawn.position.values))
    psi = found.wavefunctions(drawn.x.values, drawn.y.values[:, None])
    np.testing.assert_allclose(psi, np.nan_to_num(drawn.wavefunction), atol=1e-4)


def test_a_store_without_a_basis_gets_only_advice_that_works(tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "released/stores-0.1.0.zip", tmp_path)
    shape = tmp_path / "width=2"
    for store in (tmp_path / "sweep.zarr", shape / "statistics.zarr", shape / "states.zarr"):
        with pytest.raises(InputError, match="nor the spectrum of one shape") as refusal:
            bimcore.basis(store)
        assert f"open({str(store)!r})" not in str(refusal.value)
    with pytest.raises(InputError) as refusal:
        bimcore.basis(shape)
    assert f"open({str(shape)!r})" in str(refusal.value)
    assert len(bimcore.basis(bimcore.open(shape).isel(level=[0]))) == 1

    modes = bimcore.resonances(shapes.circle(), (1.7, 1.9), 0.5, n=2, symmetry="even-even")
    write_dataset(tmp_path / "resonances.zarr", modes)
    with pytest.raises(InputError, match="these are resonances"):
        bimcore.basis(tmp_path / "resonances.zarr")


def test_the_key_is_checked():
    config = {"billiard": {"shape": "circle"}, "k": {"max": 5}}
    assert load_run(None, (), config | {"basis": True}).basis
    assert not load_run(None, (), config | {"basis": "false"}).basis
    with pytest.raises(InputError, match="basis"):
        load_run(None, (), config | {"basis": "perhaps"})


@pytest.mark.long
def test_a_run_keeps_its_basis_from_the_windows_that_found_the_levels(tmp_path, solves):
    config = "billiard: {shape: stadium}\nk: {max: 9}\nbasis: true\nmeasures: ipr\n"
    (tmp_path / "own.yaml").write_text(config)
    for words in (["run", "own.yaml", "--cores", "1"], ["verify", "results/own"]):
        command = [sys.executable, "-m", "bimcore", *words]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
    assert "basis.zarr is whole" in done.stdout
    folder = tmp_path / "results" / "own"
    basis = bimcore.basis(folder)
    np.testing.assert_allclose(basis.matrix(lambda x, y: 1), np.eye(len(basis)), atol=1e-5)
    np.testing.assert_array_equal(basis.spectrum.k, bimcore.open(folder).k)
    assert not solves
    # The states were found at the very wavenumbers that the spectrum has.
    stored = bimcore.open(folder / "basis.zarr")
    np.testing.assert_array_equal(stored.state_k.values[stored.state.values], stored.k)
    assert np.isfinite(bimcore.open(folder / "measures.zarr").ipr).all()
