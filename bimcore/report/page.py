"""report.html: one file, with its figures inside, that opens offline."""

from __future__ import annotations

import json
import platform
from collections.abc import Iterable
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

import xarray as xr
import yaml

from bimcore.analysis.pooling import repeated_classes
from bimcore.analysis.settings import ReportSettings
from bimcore.analysis.weyl_check import (
    CheckedClass,
    check_beside_count,
    common_range,
    enclosing_range,
    weakest,
)
from bimcore.base.units import Units
from bimcore.base.version import __version__
from bimcore.base.wording import duration
from bimcore.geometry.drawing import draw_kinds
from bimcore.geometry.walls import Mixed
from bimcore.report import summary
from bimcore.report.html import write_results
from bimcore.report.measures import draw_measures
from bimcore.report.outline import draw_outline
from bimcore.report.phase_space import draw_phase_space
from bimcore.report.states import draw_state
from bimcore.report.statistics_figures import draw_statistics
from bimcore.report.style import Plate, paper_style
from bimcore.report.weyl_figure import draw_weyl
from bimcore.spectrum.dataset import VERDICTS
from bimcore.spectrum.store import open_store

LIBRARIES = ("numpy", "scipy", "numba", "dask", "xarray", "zarr", "snakemake", "matplotlib")


@paper_style()
def write_report(
    folder: Path,
    settings: ReportSettings,
    measures: xr.Dataset | None = None,
    heading_suffix: str = "",
) -> None:
    """Write report.html and figures/ from the stores in a run's folder.

    ``measures`` lie along ``level`` as the spectrum does, and get a section of their own.
    ``heading_suffix`` tells one shape of a sweep from the others, as in ``epsilon = 0.15``.
    """
    folder = Path(folder)
    spectrum = open_store(folder / "spectrum.zarr")
    statistics = open_store(folder / "statistics.zarr").load()
    classes = check_beside_count(spectrum)
    billiard = classes[0].problem.billiard
    store = folder / "states.zarr"
    states = open_store(store) if store.exists() else None
    problems = [one.problem for one in classes]
    repeated = repeated_classes(problems)
    colours = {one.symmetry: i for i, one in enumerate(problems) if one.symmetry not in repeated}
    measure_cautions = [] if measures is None else list(measures.attrs.get("warnings", []))
    outline = draw_outline(billiard)
    if isinstance(wall := problems[0].wall, Mixed):
        draw_kinds(outline.figure.axes[0], billiard, wall)
    plates: dict[str, Iterable[Plate]] = {
        "outline": [outline],
        "weyl": [draw_weyl(classes, Units.of(spectrum.attrs))],
        "statistics": draw_statistics(statistics, settings.theory),
        "classical": [draw_phase_space(billiard, statistics, settings.theory)],
    }
    if measures is not None:
        plates["measures"] = draw_measures(spectrum, measures.load(), colours, measure_cautions)
    if states is not None:
        each = (states.isel(state=i) for i in range(states.sizes["state"]))
        plates["states"] = (draw_state(state, billiard) for state in each)
    write_results(
        folder,
        "report/page.html",
        settings,
        plates,
        **about_run(
            spectrum,
            settings,
            heading_suffix,
            statistics=statistics,
            states=states,
            measures=measures,
        ),
        **_headline(spectrum, classes),
        classes=summary.classes_table(classes),
        table=summary.statistics_table(statistics),
        mixed=summary.mixed_table(statistics, summary.regular_share(billiard)),
        unfolding=summary.unfolding_sentences(statistics),
        cautions=statistics.attrs["warnings"],
        measure_cautions=measure_cautions,
        state_cautions=[] if states is None else states.attrs["warnings"],
    )


def _headline(spectrum: xr.Dataset, classes: list[CheckedClass]) -> dict[str, Any]:
    """The opening lines. The run may know more than Weyl's law shows, for better or worse."""
    found = weakest([checked.verdict for checked in classes])
    completeness = min(found, spectrum.attrs.get("completeness", found), key=VERDICTS.index)
    low, high = common_range([checked.covered for checked in classes])
    counted = any(checked.verdict.counted for checked in classes)
    if counted and found != "failed":
        completeness = spectrum.attrs["completeness"]
        low, high = spectrum.attrs["verified_k_min"], spectrum.attrs["verified_k_max"]
    k_min, k_max = enclosing_range(classes)
    whole = low <= k_min and high >= k_max
    billiard = classes[0].problem.billiard
    holding = f" holding {billiard._contents}" if billiard._contents else ""
    return {
        "count": summary.count_sentence(spectrum, classes),
        "completeness": completeness,
        "verdict": summary.verdict_sentence(completeness, low, high, whole, counted),
        "facts": [
            summary.error_sentence(spectrum, classes),
            f"Shape: {billiard.name}{holding}, with area {billiard.area:.6g} "
            f"and perimeter {billiard.perimeter:.6g}.",
        ],
    }


def about_run(
    spectrum: xr.Dataset, settings: ReportSettings, heading_suffix: str, **stages: xr.Dataset | None
) -> dict[str, Any]:
    """What every run's page has: its title, source and warnings, and what made it and when.

    ``stages`` are the run's other results, each named for its section of the config.
    """
    attrs, config = spectrum.attrs, json.loads(spectrum.attrs["config"])
    for name, stage in stages.items():
        if stage is not None and "settings" in stage.attrs:
            config[name] = json.loads(stage.attrs["settings"])
    config["report"] = settings.model_dump(mode="json")
    title = settings.title or config.get("name") or config["billiard"].get("shape", "")
    solver = f"bimcore {attrs.get('bimcore_version', __version__)}"
    if "cpu_seconds" in attrs:
        solver += f", in {duration(attrs['cpu_seconds'])} of CPU time"
    versions = [f"Python {platform.python_version()}"]
    versions += [f"{name} {metadata.version(name)}" for name in LIBRARIES]
    return {
        "title": f"{title}: {heading_suffix}" if heading_suffix else title,
        "source": ": ".join(attrs[key] for key in ("source", "source_taken") if attrs.get(key)),
        "warnings": attrs.get("warnings", []),
        "config": yaml.safe_dump(
            config, sort_keys=False, allow_unicode=True, default_flow_style=None
        ),
        "solver": solver,
        "writer": f"bimcore {__version__}, on {datetime.now(UTC):%Y-%m-%d at %H:%M} UTC",
        "versions": ", ".join(versions),
    }
