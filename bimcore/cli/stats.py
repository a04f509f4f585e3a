"""``bimcore stats``: level statistics of a store or of a plain list of levels."""

from __future__ import annotations

import sys
import warnings
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from bimcore.base.errors import BimcoreWarning, InputError

if TYPE_CHECKING:
    from xarray import Dataset

    from bimcore.analysis.measured import ListCount
    from bimcore.analysis.settings import StatisticsSettings


def command(
    source: Annotated[Path, Argument(help="A run's folder, a spectrum.zarr, or a file of levels.")],
    out: Annotated[
        Path | None, Option(help="Write statistics.zarr and figures/ into this folder.")
    ] = None,
    symmetry: Annotated[str | None, Option(help="Use only this class.")] = None,
    pool: Annotated[
        bool, Option("--pool", help="Take the classes together, one ensemble at a time.")
    ] = False,
    column: Annotated[
        str | None,
        Option(help="The column or variable of levels: its name, its number from 1, or 'all'."),
    ] = None,
    by: Annotated[
        str | None,
        Option(help="A table's column of classes, such as J. Each class is analysed on its own."),
    ] = None,
    unfolded: Annotated[
        bool, Option("--unfolded", help="The table's levels already have unit mean spacing.")
    ] = False,
    degree: Annotated[
        int | None,
        Option(min=1, max=30, help="Unfold a table by a polynomial of this degree, not a spline."),
    ] = None,
    ensemble: Annotated[
        str | None,
        Option(help="What a complete table would follow: GOE (the default), GUE or GSE."),
    ] = None,
    skip: Annotated[int, Option(help="Leave out this many of the lowest levels.")] = 0,
    bins: Annotated[int, Option(help="Bins of each histogram.")] = 20,
    max_length: Annotated[
        float, Option(help="Longest interval of the number variance, in mean spacings.")
    ] = 20.0,
    max_orbit_length: Annotated[
        float | None,
        Option(help="End of the length spectrum. A table needs it, and must hold wavenumbers."),
    ] = None,
    bouncing_ball: Annotated[
        bool, Option(help="Add the term of the orbits between parallel walls to Weyl's law.")
    ] = True,
    billiard: Annotated[
        Path | None,
        Option(help="Count a table against Weyl's law for this run, config or drawing."),
    ] = None,
    area: Annotated[float | None, Option(help="In place of --billiard: its area.")] = None,
    perimeter: Annotated[float | None, Option(help="With --area: its perimeter.")] = None,
    unit: Annotated[
        str | None,
        Option(help="A counted table's unit, such as GHz. By default its own, or else it holds k."),
    ] = None,
    length_unit: Annotated[
        str | None, Option(help="The unit of the billiard's lengths, such as mm.")
    ] = None,
    speed: Annotated[
        str | None, Option(help="The speed of the waves in m/s, if not that of light.")
    ] = None,
) -> None:
    """Compare levels with Poisson, GOE, GUE and GSE, and estimate how many are missing."""
    from bimcore.analysis.lists import counted_statistics, list_statistics
    from bimcore.analysis.measured import list_count
    from bimcore.analysis.settings import ListSettings, StatisticsSettings, checked
    from bimcore.report.summary import missing_sentences, mixed_table, statistics_table

    settings = checked(
        StatisticsSettings,
        skip=skip,
        bins=bins,
        max_length=max_length,
        max_orbit_length=max_orbit_length,
        bouncing_ball=bouncing_ball,
    )
    if unfolded and (degree is not None or max_orbit_length is not None):
        raise InputError("--unfolded cannot go with --degree or --max-orbit-length")
    classical = count = None
    notes: list[str] = []
    # A shape of a large sweep has a name, as in grid/radius=1, but no folder of its own.
    is_store = source.is_dir() or ("=" in str(source) and not source.exists())
    cavity: dict[str, Any] = {"billiard": billiard, "area": area, "perimeter": perimeter}
    cavity |= {"length_unit": length_unit, "speed": speed}
    if unit is not None or any(option is not None for option in cavity.values()):
        if is_store or pool or unfolded or degree is not None or by is not None:
            raise InputError(
                "Weyl's law counts one table, with no --by, --pool, --unfolded or --degree"
            )
        ensemble = ensemble and checked(ListSettings, ensemble=ensemble).ensemble
        # With a billiard, --symmetry names its class, and not some of the table's rows.
        levels, unit, notes = _read(source, column, None if billiard else symmetry, None, unit)
        if billiard is not None:
            cavity |= {"billiard": _billiard_in(billiard), "symmetry": symmetry}
        count = list_count(levels, unit=unit, **cavity)
        assert count is not None
        statistics = counted_statistics(count, settings, ensemble)
    elif not is_store:
        if pool and by is None:
            raise InputError("--pool is for a store, or for a table with --by")
        known = checked(ListSettings, ensemble=ensemble, unfolded=unfolded, degree=degree)
        levels, _, notes = _read(source, column, symmetry, by, None)
        statistics = list_statistics(levels, settings, known, pool)
    elif unfolded or any(option is not None for option in (degree, column, by, ensemble)):
        raise InputError(
            "--column, --by, --unfolded, --degree and --ensemble are for a table, not a store"
        )
    else:
        statistics, classical = _of_store(source, settings, symmetry, pool)
    statistics.attrs["warnings"] = notes + statistics.attrs["warnings"]
    for note in statistics.attrs["warnings"]:
        print(f"Warning: {note}", file=sys.stderr)
    print(f"Unfolding: {statistics.attrs['unfolding']}")
    for header, *rows in (statistics_table(statistics), mixed_table(statistics, classical)):
        _print([[by or "", *header[1:]], *rows])
    if not is_store:
        print(missing_sentences(statistics))
    if out is not None:
        _write(statistics, count, out)


def _print(rows: list[list[str]]) -> None:
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    print()


def _of_store(
    source: Path, settings: StatisticsSettings, symmetry: str | None, pool: bool
) -> tuple[Dataset, str]:
    """The statistics, and the classical regular share."""
    from bimcore.analysis.outputs import spectrum_statistics
    from bimcore.pipeline.opening import open_lazily
    from bimcore.report.summary import regular_share
    from bimcore.spectrum.dataset import billiard_of, refuse_resonances
    from bimcore.spectrum.interactive import as_spectrum

    refuse_resonances(stored := open_lazily(source))
    spectrum = as_spectrum(stored[["k", "symmetry", "index"]].load())
    if symmetry is not None:
        spectrum = spectrum.sel(symmetry=symmetry)
    return spectrum_statistics(spectrum, settings, pool), regular_share(billiard_of(spectrum))


def _billiard_in(path: Path) -> Any:
    """A stored spectrum, the request of a config, or the billiard of a drawing."""
    from bimcore.config.run import load_run
    from bimcore.pipeline.opening import open_lazily
    from bimcore.shapes import outline

    if path.suffix.lower() in (".yaml", ".yml"):
        requests = load_run(path, overrides={"first": 1}).requests  # it need name no range
        if len(requests) > 1:
            raise InputError(f"--billiard: {path} is a sweep. Give one shape")
        return requests[0]
    return outline(path) if path.is_file() and path.suffix != ".nc" else open_lazily(path)


def _read(
    source: Path, column: str | None, symmetry: str | None, by: str | None, unit: str | None
) -> tuple[Any, str | None, list[str]]:
    """A table's levels, or with ``by`` its classes; their unit of frequency; and any warnings."""
    from bimcore.base.account import reading
    from bimcore.reading.levels import frequency_unit, take_classes, take_levels

    with warnings.catch_warnings(record=True) as caught, reading(str(source)) as clauses:
        warnings.simplefilter("always", BimcoreWarning)
        levels, taken = (
            take_levels(source, column, symmetry)
            if by is None
            else take_classes(source, column, symmetry, by)
        )
        unit = frequency_unit(unit)
        print(f"Read {source}: {'; '.join([taken, *clauses])}")
        clauses.clear()  # the line belongs with the results, and is not logged as well
    notes = [str(warning.message) for warning in caught if warning.category is BimcoreWarning]
    return levels, unit, notes


def _write(statistics: Dataset, count: ListCount | None, out: Path) -> None:
    from bimcore.analysis.settings import ReportSettings
    from bimcore.report.comparison import staircase_plate
    from bimcore.report.statistics_figures import draw_statistics
    from bimcore.report.style import paper_style, save_plate
    from bimcore.spectrum.store import write_dataset

    if out.exists() and not out.is_dir():
        raise InputError(f"--out: {out} is a file, not a folder")
    (out / "figures").mkdir(parents=True, exist_ok=True)
    write_dataset(out / "statistics.zarr", statistics)
    with paper_style():
        for plate in chain(draw_statistics(statistics), [staircase_plate(count)] if count else []):
            save_plate(plate, out / "figures", ReportSettings())
    print(f"Wrote {out / 'statistics.zarr'} and {out / 'figures'}")
