"""One dataset for a sweep, to plot levels and statistics against the shape's arguments."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from bimcore.analysis.length_spectrum import on_common_lengths
from bimcore.base.units import Units
from bimcore.base.version import __version__
from bimcore.config.sweeps import Sweep
from bimcore.measures.settings import MEANINGS, MeasuresSettings
from bimcore.pipeline.results import Result
from bimcore.pipeline.stacks import TEXT_ATTRIBUTES, Stack
from bimcore.spectrum.boxes import holds_resonances
from bimcore.spectrum.dataset import FREQUENCY, LONG_NAMES, VERDICTS, long_names
from bimcore.spectrum.formats import FORMAT_VERSION

PADDING: dict[str, Any] = {"k": np.nan, "k_error": np.nan, "index": 0}
"""What fills the end of a shape's list of levels, where another shape has more."""
RESONANCE_PADDING: dict[str, Any] = {
    "k": complex(np.nan, np.nan),
    "k_error": np.nan,
    "q": np.nan,
    "q_is_lower_bound": False,
}


def combine(
    sweep: Sweep, spectra: Sequence[Result], measures: MeasuresSettings | None = None
) -> xr.Dataset:
    """Levels or resonances, and any measures, along the swept arguments, symmetry and rank.

    ``rank`` counts a class's levels within the range, from 1. Shorter lists are padded with NaN,
    and ``index`` with 0.
    """
    measures, is_open = measures or MeasuresSettings(), holds_resonances(spectra[0].attrs)
    classes = list(dict.fromkeys(name for s in spectra for name in s.attrs["classes"]))
    counts = np.array(
        [[np.count_nonzero(s.columns["symmetry"] == name) for name in classes] for s in spectra]
    )
    shape = (*sweep.counts, len(classes), int(counts.max()))
    paddings = (RESONANCE_PADDING if is_open else PADDING) | dict.fromkeys(measures.names, np.nan)
    attrs = {name: _named((long_names(spectra[0].attrs) | MEANINGS)[name]) for name in paddings}
    if isinstance(measures.argument, str):
        attrs["velocity"]["argument"] = measures.argument
    tables = {
        name: np.full((*shape[:-1], *measures.shape(name, shape[-1])), padding)
        for name, padding in paddings.items()
    }
    for point, row, spectrum in zip(np.ndindex(sweep.counts), counts, spectra, strict=True):
        for column, symmetry in enumerate(classes):
            chosen = spectrum.columns["symmetry"] == symmetry
            for name, table in tables.items():
                table[point][column, : row[column]] = spectrum.columns[name][chosen]
    verdicts = [spectrum.attrs["completeness"] for spectrum in spectra]
    axes = tuple(sweep.axes)
    dims = (*axes, "symmetry", "rank")
    hertz = [u.hertz_per_k if (u := Units.of(one.attrs)) else np.nan for one in spectra]
    frequency = tables["k"] * np.reshape(hertz, (*sweep.counts, 1, 1))
    combined = xr.Dataset(
        {
            **{name: ((*dims, *measures.axes(name)), v, attrs[name]) for name, v in tables.items()},
            **({"frequency": (dims, frequency, FREQUENCY)} if np.isfinite(hertz).any() else {}),
            "count": (dims[:-1], counts.reshape(shape[:-1]), _named("number of levels")),
            "completeness": (
                axes,
                np.reshape(verdicts, sweep.counts),
                _named("verdict of the completeness check"),
            ),
        },
        coords={
            **{a: (a, v, _named(_meaning(a))) for a, v in sweep.axes.items()},
            **{f"{a}_value": (a, v, _named(f"the value of {a}")) for a, v in sweep.values.items()},
            **{f"{a}_name": (a, v, _named(f"{a} in the config")) for a, v in sweep.names.items()},
            **measures.coordinates(),
            "symmetry": ("symmetry", classes, _named(LONG_NAMES["symmetry"])),
            "rank": (
                "rank",
                np.arange(shape[-1]) + 1,
                _named("rank in the class within the range"),
            ),
        },
        attrs={
            "format_version": FORMAT_VERSION,
            "bimcore_version": __version__,
            **({"parameter": axes[0]} if len(axes) == 1 else {"parameters": list(axes)}),
            "completeness": min(verdicts, key=VERDICTS.index),
        },
    )
    if is_open:
        highest = np.fmax.reduce(tables["q"], axis=-1, initial=np.nan)
        combined["highest_q"] = dims[:-1], highest, _named("the highest quality factor")
    return combined.assign(_texts(sweep, spectra))


def with_statistics(
    levels: xr.Dataset, sweep: Sweep, statistics: Sequence[xr.Dataset]
) -> xr.Dataset:
    """Add the statistics, to the sweep of one argument whose values have folders.

    Statistics are joined on their coordinates, with NaN where a shape lacks a class or an orbit.
    """
    (parameter,) = sweep.axes
    joined = xr.concat(
        _with_common_lengths([one.load().drop_encoding() for one in statistics]),
        dim="_member",
        join="outer",
        data_vars="all",
        coords="minimal",
        compat="override",
        combine_attrs="drop_conflicts",
    )
    for name, meaning in TEXT_ATTRIBUTES.items():
        texts = ["\n".join(np.atleast_1d(one.attrs[name])) for one in statistics]
        joined[name] = "_member", np.array(texts, object), _named(meaning)
    joined = _without_clashes(joined, levels).rename({"_member": parameter})
    combined = levels.merge(joined, join="left", compat="override")
    for key, variable in list(combined.variables.items()):
        if variable.dtype == object:  # text, which a join pads with NaN
            text = np.where(variable.isnull().values, "", variable.values).astype(str)
            combined[key] = (variable.dims, text, variable.attrs)
    combined.attrs = levels.attrs
    return combined


def with_stacked_statistics(levels: xr.Dataset, sweep: Sweep, statistics: Stack) -> xr.Dataset:
    """The same where the shapes have no folders. Each keeps its own grid of orbit lengths."""
    grid = {f"_{axis}": count for axis, count in zip(sweep.axes, sweep.counts, strict=True)}
    joined = statistics.dataset(grid, levels["symmetry"].values.tolist())
    joined = _without_clashes(joined, levels).rename({f"_{axis}": axis for axis in sweep.axes})
    return levels.merge(joined, join="exact", compat="override", combine_attrs="override")


def _texts(sweep: Sweep, spectra: Sequence[Result]) -> dict[str, xr.Variable]:
    """Each shape's warnings and, for drawings, the file's name and what was taken from it."""

    def variable(texts: list[str], meaning: str) -> xr.Variable:
        table = np.array(texts, object).reshape(sweep.counts)
        return xr.Variable(tuple(sweep.axes), table, _named(meaning))

    warnings = ["\n".join(one.attrs["warnings"]) for one in spectra]
    found = {"warnings": variable(warnings, "each way in which the levels fall short, a line each")}
    if "source" in spectra[0].attrs:
        files, taken = ([one.attrs[key] for one in spectra] for key in ("source", "source_taken"))
        found["source_file"] = variable(files, "the file of the drawing")
        found["source_taken"] = variable(taken, "what was taken from the drawing, and left out")
    return found


def _with_common_lengths(statistics: Sequence[xr.Dataset]) -> list[xr.Dataset]:
    """The statistics with their length spectra on one grid, in place of one for each shape."""
    grid, amplitudes = on_common_lengths(
        [one["orbit_length"].values for one in statistics],
        [one["length_spectrum"].values for one in statistics],
    )
    return [
        one.drop_dims("orbit_length").assign(
            orbit_length=("orbit_length", grid, one["orbit_length"].attrs),
            length_spectrum=(one["length_spectrum"].dims, amplitude, one["length_spectrum"].attrs),
        )
        for one, amplitude in zip(statistics, amplitudes, strict=True)
    ]


def _without_clashes(statistics: xr.Dataset, levels: xr.Dataset) -> xr.Dataset:
    """A shape's argument may share its name with a statistic's coordinate, as `length` does."""
    clashes = {*levels.variables} & {*statistics.variables, *statistics.dims} - {"symmetry"}
    return statistics.rename({name: f"statistics_{name}" for name in clashes})


def _meaning(axis: str) -> str:
    return "σ of a Robin wall" if axis.startswith("robin") else f"the shape's argument {axis}"


def _named(long_name: str) -> dict[str, str]:
    return {"long_name": long_name}
