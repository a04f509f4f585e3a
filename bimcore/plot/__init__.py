"""The report's figures, one at a time, for a notebook or a figure of your own.

Each function draws on the axes ``ax``, or on a new Matplotlib figure, and returns the axes.
Billiards and states draw themselves: see `bimcore.Billiard.plot` and `bimcore.State.plot`.
"""

from bimcore.plot.cavities import quality_factors, resonances
from bimcore.plot.classical import orbit, section
from bimcore.plot.figures import (
    cumulative_spacings,
    form_factor,
    length_spectrum,
    number_variance,
    power_spectrum,
    ratios,
    remainder,
    rigidity,
    spacings,
    staircase,
)
from bimcore.plot.measured import comparison

__all__ = [
    "comparison",
    "cumulative_spacings",
    "form_factor",
    "length_spectrum",
    "number_variance",
    "orbit",
    "power_spectrum",
    "quality_factors",
    "ratios",
    "remainder",
    "resonances",
    "rigidity",
    "section",
    "spacings",
    "staircase",
]
