"""The report of resonances, and their public figures."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import bimcore
from bimcore.analysis.settings import ReportSettings
from bimcore.report.cavities import write_report
from bimcore.spectrum.store import write_dataset

DISC = bimcore.shapes.circle()


def page_of(modes, folder):
    write_dataset(folder / "resonances.zarr", modes)
    write_report(folder, ReportSettings(title="<b>mine</b>", formats=("png",), dpi=50))
    return (folder / "report.html").read_text("utf-8")


@pytest.mark.long
def test_an_empty_box_of_a_hard_obstacle_has_a_report(tmp_path):
    modes = bimcore.resonances(DISC, (1, 2), 0.1, boundary="dirichlet", symmetry="odd-odd")
    page = page_of(modes, tmp_path)
    assert "0 resonances with 1 ≤ Re k &lt; 2" in page
    assert "&lt;b&gt;mine" in page
    assert "Weyl" not in page
    assert "highest Q" not in page
    assert "largest error" not in page


@pytest.mark.long
def test_a_mode_that_is_not_found_again_is_named(tmp_path):
    modes = bimcore.resonances(DISC, (5.7, 6.1), 0.01, n=2, symmetry="odd-even")
    page = page_of(modes.assign(k=modes.k + 0.01), tmp_path)
    assert "The mode at position 0 is not drawn" in page


def test_the_figures_show_each_resonance_where_it_is():
    modes = bimcore.resonances(DISC, (5, 6), 0.2, n=2, symmetry=["odd-odd", "even-even"])
    k = modes.k.values
    for draw, y in ((bimcore.plot.resonances, k.imag), (bimcore.plot.quality_factors, modes.q)):
        shown = np.concatenate([dots.get_offsets() for dots in draw(modes).collections])
        assert sorted(shown.tolist()) == sorted(np.c_[k.real, y].tolist())
        with pytest.raises(bimcore.InputError, match="expected resonances"):
            draw(modes.drop_attrs())
    plt.close("all")
