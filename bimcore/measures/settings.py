"""Which measures are wanted: the config's section ``measures``, and the arguments of `measure`."""

from __future__ import annotations

from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from bimcore.base.arguments import choice, plain_word
from bimcore.base.errors import InputError
from bimcore.geometry.billiard import Billiard
from bimcore.measures.motion import checked_argument

MEANINGS = {
    "localisation": "share of phase space that the Husimi function covers, by its entropy",
    "ipr": "share of phase space that the Husimi function covers, by its participation ratio",
    "overlap": "Husimi weight in the chaotic region less that in the regular one",
    "velocity": "derivative of the wavenumber in an argument of the shape",
    "nodal_domains": "number of nodal domains in the whole billiard",
    "kurtosis": "area times the integral of |ψ|⁴",
}
OF_THE_FIELD = ("nodal_domains", "kurtosis")
"""These need ψ all over the billiard, which costs far more, so they are taken only by name."""


class MeasuresSettings(BaseModel):
    """The measures to take of every state."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    names: tuple[str, ...] = Field(default=(), description="by default, those of the wall alone")
    argument: str | tuple[str, ...] | None = Field(
        default=None, description="the number that `velocity` varies, or a list of them"
    )

    @property
    def arguments(self) -> tuple[str, ...]:
        """Every number that `velocity` varies."""
        return (self.argument,) if isinstance(self.argument, str) else self.argument or ()

    def axes(self, name: str) -> dict[str, tuple[str, ...]]:
        """The labels along each dimension that a measure has for one level."""
        listed = name == "velocity" and isinstance(self.argument, tuple)
        return {"argument": self.arguments} if listed else {}

    def coordinates(self) -> dict[str, Any]:
        """Those labels, as a dataset takes them."""
        named = {"long_name": "the number of the shape that is varied"}
        return {key: (key, list(labels), named) for key, labels in self.axes("velocity").items()}

    def shape(self, name: str, levels: int) -> tuple[int, ...]:
        """The shape of a measure of so many levels."""
        return levels, *map(len, self.axes(name).values())


def checked_settings(
    billiard: Billiard, names: Any, argument: Any, swept: str | None = None
) -> MeasuresSettings:
    """The settings in full. ``swept`` is the argument to vary if none is named.

    An `InputError` starts with the name of the setting at fault.
    """
    listed = [names] if isinstance(names, str) or not np.iterable(names) else list(names)
    words = [plain_word(word).replace("localization", "localisation") for word in listed]
    if not words:
        raise InputError(f"names: the list is empty. Choose from: {', '.join(MEANINGS)}")
    if names is None or words == ["all"]:
        words = [name for name in MEANINGS if name not in OF_THE_FIELD]
        if argument is None:
            words.remove("velocity")
    chosen = {choice("names", word, MEANINGS) for word in words}
    if "velocity" in chosen:
        argument = checked_argument(billiard, swept if argument is None else argument)
    elif argument is not None:
        raise InputError("argument: only velocity uses it, and that is not among the names")
    return MeasuresSettings(names=tuple(n for n in MEANINGS if n in chosen), argument=argument)
