"""`bimcore.map_states`: the user's own function on every state of a spectrum."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from bimcore.base.errors import BimcoreWarning, InputError
from bimcore.spectrum.windows import window_cost
from bimcore.states.lookup import look_up
from bimcore.states.solving import tolerances_for_norms
from bimcore.states.state import DOUBTFUL_ERROR, State, solved_state
from bimcore.states.stored import ClassLevels, Stored, column, levels_by_class
from bimcore.tasks.calls import Calls
from bimcore.tasks.choice import chosen_runner
from bimcore.tasks.display import Display

if TYPE_CHECKING:
    from distributed import Client
    from xarray import Dataset

Result = TypeVar("Result")


def map_states(
    function: Callable[[State], Result],
    spectrum: Dataset,
    *,
    cores: int | str | None = None,
    progress: bool | None = None,
    client: Client | None = None,
) -> list[Result]:
    """``[function(state) for each level]``, with the states made a window at a time.

    The states are those that `state` gives, to 1e-5 of their size. Only the results are kept.

    Parameters
    ----------
    function
        Takes a `State`. It is called in no fixed order, and with ``cores`` or ``client`` in other
        processes, to which it travels by cloudpickle: a lambda will do. An error in it ends the
        call, with a note that names the state.
    spectrum
        From `bimcore.solve` or `bimcore.open`, or any selection from one.
    cores
        How many of this machine's cores to use, or ``"all"``. By default one.
    progress
        Whether to show the progress. By default it is shown on a terminal and in a notebook.
    client
        Instead of ``cores``: a dask client whose workers do the work.

    Returns
    -------
    list
        The results, in the order of the spectrum's levels. A level that is masked, as ``where``
        leaves it, gets None, just as `measure` gives it NaN.

    Examples
    --------
    At the middle of the unit square, every state that is even under both mirrors is ±2.

    >>> import bimcore
    >>> square = bimcore.shapes.rectangle(1, 1)
    >>> spectrum = bimcore.solve(square, k=(0, 14), symmetry="even-even").isel(level=[0, 3])
    >>> bimcore.map_states(lambda state: f"{abs(state.wavefunction(0, 0)):.3f}", spectrum)
    ['2.000', '2.000']
    """
    if not callable(function):
        raise InputError(f"function: should be a function of a state, not {function!r:.60}")
    classes = levels_by_class(spectrum)
    for levels in classes:  # which refuses a k below every level
        look_up(spectrum, levels.positions[levels.copies.argmin()])
    display = Display(progress)
    with chosen_runner(cores, client, display) as runner:
        by_window = runner.results(*(_calls(function, levels) for levels in classes))
    display.finish("The states were mapped")
    for note in dict.fromkeys(note for _, notes in by_window for note in notes):
        warnings.warn(note, BimcoreWarning, stacklevel=2)
    found = (result for results, _ in by_window for result in results)
    results: list[Any] = [None] * len(column(spectrum, "k"))
    for levels in classes:
        own = [next(found) for _ in levels.k]
        for position, level in zip(levels.positions.tolist(), levels.copies.tolist(), strict=True):
            results[position] = own[level]
    return results


def _calls(function: Callable[[State], Any], levels: ClassLevels) -> Calls:
    """A call for each window of a class. Together they take each of its levels once, in order."""
    windows = levels.windows(replace(levels.problem, refine=True), levels.k >= 0)
    items, done = [], 0
    for stored in map(levels.within, windows):
        items.append((stored, range(max(done - stored.rows.start, 0), len(stored.k))))
        done = max(done, stored.rows.stop)
    cost = partial(window_cost, levels.problem, windows)
    return Calls(partial(_on_window, function), items, "window", cost, levels.problem.symmetry)


def _on_window(
    function: Callable[[State], Any], item: tuple[Stored, range]
) -> tuple[list[Any], list[str]]:
    """The function's results for the levels of a window that are due, and their warnings."""
    stored, due = item
    tolerances = tolerances_for_norms(stored.problem, stored.window, DOUBTFUL_ERROR)
    results: list[Any] = []
    notes: list[str] = []
    for own in due:
        state = solved_state(stored, own, tolerances)
        notes += state.warnings
        try:
            results.append(function(state))
        except Exception as error:
            error.add_note(f"The function was given {state!r}")
            raise
    return results, notes
