"""The sample outlines that several kinds of input are tested with."""

from pathlib import Path

import numpy as np

FILES = Path(__file__).parent / "outlines"
ELL = [(0, 0), (4, 0), (4, 1), (1, 1), (1, 3), (0, 3)]
MASK = np.loadtxt(FILES / "format-mask.csv", delimiter=",") > 0


def measures(billiard):
    return billiard.area, billiard.perimeter, len(billiard.loops) - 1
