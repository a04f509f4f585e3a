"""Which resonances of which open cavities are wanted: those in a box of the complex k plane."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from bimcore.base.arguments import choice, plain_word, positive, suggest
from bimcore.base.errors import InputError
from bimcore.cavity.arrangement import Arrangement, arrange
from bimcore.cavity.problem import CavityProblem
from bimcore.cavity.widths import refuse_box
from bimcore.geometry.validity import trusting_walls
from bimcore.shapes.registry import cavities_from_spec
from bimcore.spectrum.request import (
    CHECKS,
    Request,
    checked_classes,
    checked_range,
    checked_tolerance,
)

SECTION_KEYS = ("depth", "n", "polarisation", "n_outside", "boundary")
"""Those of a config's section ``resonances``."""


@dataclass(frozen=True, kw_only=True)
class BoxRequest(Request):
    """The resonances with k_min ≤ Re k < k_max and −depth ≤ Im k < 0."""

    billiard: Arrangement  # type: ignore[assignment]
    k_max: float
    depth: float

    def problem(self, symmetry: str) -> CavityProblem:  # type: ignore[override]
        counts = self.check != "weyl"
        return CavityProblem(self.billiard, symmetry, self.depth, self.tolerance, counts)

    @property
    def counts_exactly(self) -> bool:
        """False, since each window is counted as it is solved, and no count follows."""
        return False

    def guarded(self, start: float) -> bool:
        return False

    def settings(self) -> dict[str, Any]:
        return {
            "billiard": self.billiard.spec(),
            "k": {"min": self.k_min, "max": self.k_max},
            "resonances": {"depth": self.depth, **self.billiard.settings()},
            "symmetry": self.symmetry if isinstance(self.symmetry, str) else list(self.symmetry),
            "tolerance": self.tolerance,
            "check": self.check,
        }


def make_box(
    arrangement: Arrangement,
    k: Any,
    depth: Any,
    symmetry: Any = "all",
    tolerance: Any = 1e-6,
    check: Any = "auto",
) -> BoxRequest:
    """Check the arguments. An `InputError` starts with the name of the one at fault."""
    if k is None:
        raise InputError("k: is missing. Give the range of Re k, such as {min: 12, max: 13}")
    if depth is None:
        raise InputError("depth: is missing. Resonances are found down to Im k = −depth")
    k_min, k_max = checked_range(k)
    symmetry, classes = checked_classes(arrangement, symmetry)
    request = BoxRequest(
        billiard=arrangement,
        k_min=k_min,
        k_max=k_max,
        first=None,
        symmetry=symmetry,
        classes=classes,
        boundary=arrangement.condition,
        tolerance=checked_tolerance(tolerance),
        refine=True,
        check=choice("check", check, CHECKS),
        depth=positive("depth", depth),
    )
    refuse_box(request.problems[0], k_min, k_max)
    return request


def box_from_config(cavity: Any, resonances: Any, **given: Any) -> BoxRequest:
    """The request of a config that has the section ``resonances``, from its other keys."""
    if not isinstance(resonances, Mapping):
        raise InputError(
            f"resonances: must hold keys ({', '.join(SECTION_KEYS)}), not {resonances!r:.60}"
        )
    section = {key: value for key, value in resonances.items() if value is not None}
    for key in resonances.keys() - set(SECTION_KEYS):
        raise InputError(f"resonances.{key}: unknown key. {suggest(plain_word(key), SECTION_KEYS)}")
    if "boundary" in given:
        if "boundary" in section:
            raise InputError("boundary: is given twice, here and under resonances")
        section["boundary"] = given.pop("boundary")
    for key in given.keys() - {"k", "symmetry", "tolerance", "check"}:
        raise InputError(f"{key}: is for the levels of a closed billiard, not for resonances")
    depth = section.pop("depth", None)
    try:
        return make_box(arrange(cavity, **section), given.pop("k", None), depth, **given)
    except InputError as error:
        if str(error).startswith("cavity"):
            raise InputError(str(error).replace("cavity", "billiard", 1)) from None
        own = str(error).startswith((*SECTION_KEYS[:-1], *resonances))
        raise InputError(f"resonances.{error}" if own else str(error)) from None


def holds_resonances(attrs: Mapping[str, Any]) -> bool:
    """Whether a dataset with these attributes is one of resonances."""
    return "depth" in attrs and "config" in attrs


def box_of(attrs: Mapping[str, Any]) -> BoxRequest:
    """The request that gave the resonances with these attributes."""
    return _box(attrs["config"])


@lru_cache(maxsize=16)
def _box(text: str) -> BoxRequest:
    config = {key: value for key, value in json.loads(text).items() if key != "name"}
    with trusting_walls():
        return box_from_config(cavities_from_spec(config.pop("billiard")), **config)
