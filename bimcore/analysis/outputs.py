"""The statistics of a spectrum, class by class, with warnings where they mislead."""

from __future__ import annotations

import numpy as np
import xarray as xr

from bimcore.analysis.bouncing_ball import families_to_unfold
from bimcore.analysis.cautions import notes_on_fit, notes_on_run, of_class
from bimcore.analysis.length_spectrum import length_spectrum, orbit_lengths, peak_lengths
from bimcore.analysis.orbit_labels import known_orbits
from bimcore.analysis.pooling import Unfolded, repeated_classes
from bimcore.analysis.selection import is_selection, selected_count
from bimcore.analysis.sequence import along_symmetry, with_length_spectrum
from bimcore.analysis.settings import StatisticsSettings
from bimcore.analysis.unfolding import MeanCount, weyl_count
from bimcore.analysis.weyl_check import check_beside_count, split_classes
from bimcore.base.arrays import Reals
from bimcore.base.errors import InputError
from bimcore.completeness.spans import Span
from bimcore.solver.problem import Problem

DIAMETERS = 3
"""By default the length spectrum ends at this many diameters of the billiard."""


def spectrum_statistics(
    spectrum: xr.Dataset, settings: StatisticsSettings, pool: bool = False
) -> xr.Dataset:
    """The statistics of each class, or of each ``pool`` of them, along ``symmetry``.

    Weyl's law unfolds the levels. For a class that lacks some, it is scaled to the share there is.
    """
    classes = list(split_classes(spectrum))
    if not classes:
        raise InputError("the spectrum has no levels and names no class")
    problems = [problem for problem, _ in classes]
    selected = [is_selection(spectrum, *one) for one in classes]
    ranges, failed = _ranges_and_failure(spectrum, [k for _, k in classes], any(selected))
    kept = [k[settings.skip :] for _, k in classes]
    if settings.skip:
        ranges = _after_skipping(ranges, kept)
    high = max(end for _, end in ranges)
    families, term = families_to_unfold(problems[0].billiard, high, settings.bouncing_ball)
    notes = notes_on_run(problems, failed)

    repeated = repeated_classes(problems)
    unfolded, smooth_counts, weights = [], [], []
    for problem, k, is_selected in zip(problems, kept, selected, strict=True):
        name, ensemble = problem.symmetry, problem.symmetry_class.ensemble
        if is_selected:
            fit = selected_count(problem, k, families)
            x = np.sort(fit.mean(k))
            smooth_counts.append(selected_count(problem, k).mean if fit.weight else fit.mean)
            weights.append(f"{fit.weight:.2f}")
            doubts = notes_on_fit(x, np.sort(fit.finer(k)), settings.max_length)
            notes += of_class(name, doubts, len(classes))
        else:
            x = np.sort(weyl_count(problem, families)(k))
            smooth_counts.append(weyl_count(problem))
        unfolded.append(Unfolded(name, ensemble, x, repeated.get(name, "")))
    result, cautions = along_symmetry(unfolded, settings, pool=pool, complete=not any(selected))
    if not pool:
        longest = settings.max_orbit_length or DIAMETERS * problems[0].billiard.diameter
        result = _with_orbits(result, problems, kept, smooth_counts, ranges, longest)

    area = sum(family.breadth * family.distance for family in families)
    meaning = "area swept by the bouncing-ball families that were used in unfolding"
    result["bouncing_ball_area"] = ((), float(area), {"long_name": meaning})
    unfolding = "Weyl's law" + term
    if any(selected):
        unfolding += ", scaled to the fitted share of the levels that are selected"
        if families:
            unfolding += f", in which that term has the fitted weight {', '.join(weights)}"
    return result.assign_attrs(unfolding=unfolding, warnings=notes + cautions)


def _with_orbits(
    result: xr.Dataset,
    problems: list[Problem],
    levels: list[Reals],
    counts: list[MeanCount],
    ranges: list[Span],
    longest: float,
) -> xr.Dataset:
    """Add each class's length spectrum, and the periodic orbits that label the peaks."""
    low, high = max(ranges, key=lambda span: span[1] - span[0])
    lengths = orbit_lengths(low, high, longest)
    classes = zip(levels, counts, ranges, strict=True)
    rows = np.array([length_spectrum(k, count, *span, lengths) for k, count, span in classes])
    result = with_length_spectrum(result, lengths, rows)
    most_reduced = max(problems, key=lambda one: len(one.symmetry_class.group))
    peaks = peak_lengths(lengths, rows.max(axis=0))
    if orbits := known_orbits(most_reduced, longest, max(map(len, levels)), peaks, high - low):
        places, labels = zip(*orbits, strict=True)
        result.coords["orbit"] = ("orbit", list(labels), {"long_name": "periodic orbit"})
        result["known_orbit_length"] = ("orbit", list(places), {"long_name": "length of the orbit"})
    return result


def _after_skipping(ranges: list[Span], kept: list[Reals]) -> list[Span]:
    """Classes that had one range keep one, which starts where all have levels left."""
    starts = [(span, k[0]) for span, k in zip(ranges, kept, strict=True) if len(k)]
    return [
        (max((start for span, start in starts if span == own), default=own[0]), own[1])
        for own in ranges
    ]


def _ranges_and_failure(
    spectrum: xr.Dataset, levels: list[Reals], selected: bool
) -> tuple[list[Span], bool]:
    """The range of k that each class fills, and whether it lacks levels that were not left out."""
    verdict = spectrum.attrs.get("completeness")
    if selected and verdict is not None:  # a selection would fail any check, so the run's stands
        everything = np.concatenate(levels)
        filled = [k if len(k) and "ranges" in spectrum.attrs else everything for k in levels]
        return [(k.min(), k.max()) for k in filled], verdict == "failed"
    checked = check_beside_count(spectrum)
    verdicts = {verdict, *(one.verdict.completeness for one in checked)}
    return [(one.k_min, one.k_max) for one in checked], "failed" in verdicts
