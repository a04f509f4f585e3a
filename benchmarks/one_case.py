"""Timed calls of `solve` in a process of their own, for `benchmarks.speed`.

It uses only what every release has, so that it can time an earlier one. The request is its
argument, in JSON. For each line of input it solves that once, and prints the result as a line.
"""

from __future__ import annotations

import inspect
import json
import resource
import sys
import time

import numpy as np

import bimcore
from benchmarks.measure import SHAPES, STADIUM, timed


def main(request: dict) -> None:
    billiard = SHAPES[request.pop("shape")]
    # Releases without `check` have only Weyl's.
    check = {"check": "weyl"} if "check" in inspect.signature(bimcore.solve).parameters else {}
    warming = [timed(STADIUM, k=(380, 380.3), symmetry="odd-odd", **check)[1] for _ in range(2)]
    print(
        json.dumps({"source": bimcore.__file__, "compiling": warming[0] - warming[1]}), flush=True
    )
    for _ in sys.stdin:
        print(json.dumps(solve_once(billiard, check | request)), flush=True)


def solve_once(billiard: bimcore.Billiard, request: dict) -> dict:
    start = time.perf_counter()
    spectrum, seconds = timed(billiard, **request)
    wall = time.perf_counter() - start
    return {
        "k": spectrum.k.values.tolist(),
        "k_error": float(spectrum.k_error.max()),
        "verdict": spectrum.attrs["completeness"],
        "estimated": float(np.isfinite(spectrum.k_extrapolated.values).mean()),
        "seconds": seconds,
        "wall": wall,
        "peak": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        * (1 if sys.platform == "darwin" else 1024),
    }


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
