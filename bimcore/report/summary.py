"""The results in words and tables, for the page and the terminal."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator

import numpy as np
import xarray as xr

from bimcore.analysis import missing
from bimcore.analysis.weyl_check import CheckedClass, enclosing_range
from bimcore.base.units import Units, frequency_range
from bimcore.base.wording import note_on_ranks
from bimcore.geometry.billiard import Billiard

COLUMNS = {
    "mean_ratio": "mean ratio",
    "spacing_variance": "spacing variance",
    "brody": "Brody q",
}
MIXED_COLUMNS = {
    "berry_robnik": "regular share, Berry–Robnik",
    "brb_regular": "regular share, Berry–Robnik–Brody",
    "brb_brody": "Brody q of the chaotic levels",
}
ORBITS = 256
"""Enough for the chaotic share to about 0.02, in a fraction of a second."""
UNLIKELY = 0.01
"""A model is rejected if it gives the data less of a chance than this."""


def with_error(value: float, error: float, most: int = 5) -> str:
    """Such as ``0.531 ± 0.004``, to the digits that the error leaves, or a dash if unknown."""
    if math.isnan(value):
        return "–"
    if not error > 0:
        return f"{value:.3f}"
    digits = min(most, max(2, 1 - math.floor(math.log10(error))))
    return f"{value:.{digits}f} ± {error:.{digits}f}"


def statistics_table(statistics: xr.Dataset) -> list[list[str]]:
    """A header, a row for each class, and a row for each ensemble."""
    rows = [["", "levels", "ensemble if chaotic", *COLUMNS.values()]]
    for name, one in _each_class(statistics):
        expected = one["expected_ensemble"].item() if "expected_ensemble" in one else "GOE"
        rows.append([name, str(int(one["levels"])), expected, *_figures(one, COLUMNS)])
    for i, ensemble in enumerate(statistics["ensemble"].values):
        known = [f"{statistics[f'{key}_theory'].values[i]:.4f}" for key in list(COLUMNS)[:2]]
        rows.append([str(ensemble), "", "", *known, ""])
    return rows


def mixed_table(statistics: xr.Dataset, regular: str | None) -> list[list[str]]:
    """A header, each class's fits for a mixed phase space, and the classical ``regular`` share."""
    rows = [["", *MIXED_COLUMNS.values()]]
    rows += [[name, *_figures(one, MIXED_COLUMNS)] for name, one in _each_class(statistics)]
    return rows if regular is None else [*rows, ["classical", regular, regular, ""]]


def regular_share(billiard: Billiard) -> str:
    """The regular share of the classical flow, with its error."""
    from bimcore.classical import chaotic_share

    chaotic = chaotic_share(billiard, orbits=ORBITS)
    return with_error(1 - chaotic, chaotic.error)


def unfolding_sentences(statistics: xr.Dataset) -> str:
    """Which mean count was used, and what became of the setting ``bouncing_ball``."""
    unfolding = statistics.attrs["unfolding"]
    text = f"Here that mean count is {unfolding}."
    if "bouncing-ball term" in unfolding:
        return (
            f"{text} That term takes out a slow wave in the count, which comes from the orbits "
            "that bounce between parallel walls, and which would hide the universal statistics."
        )
    if not json.loads(statistics.attrs["settings"])["bouncing_ball"]:
        return f"{text} The term for orbits between parallel walls was switched off."
    return f"{text} No bouncing-ball term, for orbits between parallel walls, was added."


def missing_sentences(statistics: xr.Dataset) -> str:
    """The share of levels that each list lacks, with what it assumes and whether that holds."""
    if "expected_levels" in statistics:
        share, error = (100 * float(statistics[f"missing_share{end}"]) for end in ("", "_error"))
        return (
            f"Missing levels: {share:.1f} ± {error:.1f}%, counted against Weyl's law, which "
            f"expects {float(statistics['expected_levels']):.1f} from the first to the last.\n"
            "A false level hides a missing one, and an error of 1% in the lengths is 2% here."
        )
    if any("classes are mixed" in note for note in statistics.attrs["warnings"]):
        return "Missing levels: no estimate, as mixed classes would pass for missing levels."
    lines = [
        f"Missing levels{f' of class {name}' if 'symmetry' in one.coords else ''}: {_missing(one)}"
        for name, one in _each_class(statistics)
    ]
    if statistics["missing_share"].notnull().any():
        lines.append("The error is statistical. A billiard's low levels may stray further.")
        lines.append(
            "Orbits between parallel walls, as in a stadium, inflate the figure. To count the "
            "levels instead, give --billiard, or --area and --perimeter."
        )
    return "\n".join(lines)


def _missing(one: xr.Dataset) -> str:
    share, error = (100 * float(one[f"missing_share{end}"]) for end in ("", "_error"))
    ensemble = one["expected_ensemble"].item()
    if one["levels"] < missing.FEWEST:
        return f"no estimate from fewer than {missing.FEWEST} levels."
    if math.isnan(share):
        return f"no estimate, as the levels show too little of the {ensemble}."
    text = f"{share:.1f} ± {error:.1f}%, if they were lost at random from one {ensemble} spectrum."
    if (chance := float(one["missing_share_p_value"])) < UNLIKELY:
        text += f" The spacings do not fit that (p = {chance:.1g}), so do not rely on the figure."
    return text


def _each_class(statistics: xr.Dataset) -> Iterator[tuple[str, xr.Dataset]]:
    for i in range(statistics.sizes.get("symmetry", 1)):
        one = statistics.isel(symmetry=i, missing_dims="ignore")
        name = str(one["symmetry"].values) if "symmetry" in one.coords else "none"
        if "repeats" in one and (partner := one["repeats"].item()):
            name += f" (repeats {partner})"
        yield "all levels" if name == "none" else name, one


def _figures(one: xr.Dataset, keys: Iterable[str]) -> list[str]:
    """Each statistic with its error. A store of an earlier release lacks some."""
    return [
        with_error(float(one[key]), float(one[f"{key}_error"])) if key in one else "–"
        for key in keys
    ]


def classes_table(classes: list[CheckedClass]) -> list[list[str]]:
    """A header, and a row for what the checks say of each class."""
    rows = [
        [
            "class",
            "levels",
            "Weyl's law says",
            "for k from",
            "counted exactly for k from",
            "remarks",
        ]
    ]
    for checked in classes:
        verdict = checked.verdict
        covered = "{:.6g} to {:.6g}".format(*checked.covered) if verdict.covered else "–"
        counted = ", ".join(f"{low:.6g} to {high:.6g}" for low, high in verdict.counted) or "–"
        remarks = [
            f"{'missing' if count < 0 else 'extra'} level near k = {place:.6g}"
            for place, count in verdict.defects[:5]
        ]
        if len(verdict.defects) > 5:
            remarks.append(f"{len(verdict.defects) - 5} more")
        if verdict.below:
            remarks.append(f"{verdict.below:,} levels lie below the range")
        remark = "; ".join(remarks) or verdict.reason
        count = f"{len(checked.k):,}"
        rows.append(
            [checked.problem.symmetry, count, verdict.completeness, covered, counted, remark]
        )
    return rows


def count_sentence(spectrum: xr.Dataset, classes: list[CheckedClass]) -> str:
    """How many levels there are, where, and of what kind."""
    count = spectrum.sizes["level"]
    low, high = enclosing_range(classes)
    names = ", ".join(checked.problem.symmetry for checked in classes)
    kind = f"in the symmetry class{'es' if len(classes) > 1 else ''} {names}"
    return (
        f"{count:,} level{'' if count == 1 else 's'} with {low:.6g} ≤ k < {high:.6g}"
        f", for {classes[0].problem.wall} walls, "
        f"{'without symmetry reduction' if names == 'none' else kind}."
        f"{note_on_ranks(spectrum.attrs)}"
    ) + _frequency_sentence(Units.of(spectrum.attrs), low, high)


def _frequency_sentence(units: Units | None, low: float, high: float) -> str:
    if units is None:
        return ""
    span = frequency_range(units.hertz_per_k * low, units.hertz_per_k * high)
    return (
        f" That is {span}, with lengths in units of {units.unit} and waves that travel at "
        f"{units.speed:,.10g} m/s."
    )


def error_sentence(spectrum: xr.Dataset, classes: list[CheckedClass]) -> str:
    """The largest error, in k and in mean spacings of a class."""
    if spectrum.sizes["level"] == 0:
        return ""
    problem = classes[0].problem
    k, error = spectrum["k"].values, spectrum["k_error"].values
    density, grid = np.zeros(len(k)), np.linspace(k.min(), k.max(), 1000)
    for checked in classes:
        own = spectrum["symmetry"].values == checked.problem.symmetry
        density[own] = np.interp(k[own], grid, [1 / checked.problem.spacing(x) for x in grid])
    asked = (
        f"The tolerance asked for is {problem.tolerance:g} mean spacings"
        if problem.refine
        else "The levels are unrefined"
    )
    return (
        f"The estimated error of a level is at most {error.max():.1e} in k, and at most "
        f"{(error * density).max():.1e} of the mean spacing between levels. {asked}."
    ).replace("e-", "e−")  # a line may break at a hyphen, but not at a minus sign


def verdict_sentence(completeness: str, low: float, high: float, whole: bool, counted: bool) -> str:
    """What the verdict means, where it covers [low, high], which may be the ``whole`` range."""
    if completeness == "verified":
        where = "anywhere in the range" if whole else f"from k = {low:.6g} to {high:.6g}"
        ends = "" if whole else " Outside that stretch the check cannot judge."
        if not low < high:
            return "Weyl's law finds no level missing or doubled in the stretches listed below."
        finds = "The checks find" if counted else "Weyl's law finds"
        return f"{finds} no level missing or doubled {where}.{ends}"
    if completeness == "failed":
        return "Levels are missing or doubled. Do not rely on the statistics or on the indices."
    return "No fault was found, but the check could not confirm that the levels are complete."
