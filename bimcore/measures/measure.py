"""`bimcore.measure`: the measures of every state of a spectrum."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from bimcore.base.errors import BimcoreWarning, InputError
from bimcore.measures.collect import collect
from bimcore.measures.settings import checked_settings
from bimcore.measures.tables import Tables
from bimcore.spectrum.dataset import billiard_of
from bimcore.spectrum.interactive import as_spectrum
from bimcore.tasks.choice import chosen_runner
from bimcore.tasks.display import Display

if TYPE_CHECKING:
    from distributed import Client
    from xarray import Dataset


def measure(
    spectrum: Dataset,
    names: str | Sequence[str] | None = None,
    argument: str | Sequence[str] | None = None,
    *,
    checkpoints: str | os.PathLike[str] | None = None,
    cores: int | str | None = None,
    progress: bool | None = None,
    client: Client | None = None,
) -> Dataset:
    """Measures of the state of every level.

    The levels are solved again, a window at a time, and no state is kept. H is the Husimi function
    of `State.husimi`, with integral 1 over a phase space of area Ω = 2·perimeter.

    - ``localisation`` is exp(−∫ H ln H)/Ω, as in `State.localisation`.
    - ``ipr`` is 1/(Ω·∫ H²). Both are 1 if H is flat, and near 0 for a state on one orbit.
    - ``overlap`` is H's weight in the chaotic region less that in the regular one, from −1 to 1.
    - ``velocity`` is dk/d(``argument``), by Hadamard's formula.
    - ``nodal_domains`` counts the regions of one sign in the whole billiard. It is NaN for a
      complex state.
    - ``kurtosis`` is area·∫|ψ|⁴, which is 3 for a real random state.

    In a multiplet the velocities are those of the branches into which it splits as the argument
    grows, in rising order. The other measures belong to the states that `state` gives.

    Parameters
    ----------
    spectrum
        From `bimcore.solve` or `bimcore.open`, or any selection from one.
    names
        One measure or a list of them. The default, also called ``"all"``, is the first three, and
        ``velocity`` if there is an ``argument``. The last two cost far more, and must be named.
    argument
        The argument of the shape that ``velocity`` varies, such as ``"epsilon"``. A number in a
        list is named like ``"vertices[2][0]"``. With a list of names, or the name of a whole list
        such as ``"vertices"``, ``velocity`` has a second dimension, ``argument``.
    checkpoints
        A folder in which the measured windows are saved. A call that was interrupted goes on from
        them. A run's own are in its ``work/measures``.
    cores
        How many of this machine's cores to use, or ``"all"``. By default one.
    progress
        Whether to show the progress. By default it is shown on a terminal and in a notebook.
    client
        Instead of ``cores``: a dask client whose workers do the work.

    Returns
    -------
    xarray.Dataset
        The measures along ``level``, in the spectrum's order, with its ``k``, ``symmetry`` and
        ``index``. ``sel(symmetry=...)`` selects a class.

    Warns
    -----
    BimcoreWarning
        If a measure is NaN, or may mislead. The attribute ``warnings`` keeps the causes.

    Examples
    --------
    The levels of a disc go as 1/radius, so at radius 1 the velocity is −k.

    >>> import bimcore
    >>> spectrum = bimcore.solve(bimcore.shapes.circle(), k=(0, 6), symmetry="even-even")
    >>> bimcore.measure(spectrum, "velocity", argument="radius").velocity.values.round(4)
    array([-2.4048, -5.1356, -5.5201])
    """
    settings = checked_settings(billiard_of(spectrum), names, argument)
    display = Display(progress)
    with chosen_runner(cores, client, display) as runner:
        saved = nullcontext() if checkpoints is None else Tables(_folder(checkpoints), settings)
        with saved as tables:
            (measures,) = collect([spectrum], settings, runner, tables)
    display.finish("The states were measured")
    for text in measures.attrs["warnings"]:
        warnings.warn(text, BimcoreWarning, stacklevel=2)
    return as_spectrum(measures)


def _folder(checkpoints: object) -> Path:
    if not isinstance(checkpoints, str | os.PathLike):
        raise InputError(f"checkpoints: expected the path of a folder, not {checkpoints!r:.60}")
    folder = Path(checkpoints).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"checkpoints: {folder} cannot be a folder ({error.strerror})") from None
    return folder
