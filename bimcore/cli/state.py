"""``bimcore state``: draw one state of a store."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from bimcore.base.errors import InputError

_SUFFIXES = (".png", ".pdf", ".svg")


def command(
    store: Annotated[Path, typer.Argument(help="A run's folder, or its spectrum.zarr.")],
    position: Annotated[
        int | None, typer.Argument(help="The level's position in the store, from 0.")
    ] = None,
    k: Annotated[float | None, typer.Option("--k", help="Or the level nearest to this k.")] = None,
    index: Annotated[
        int | None, typer.Option(help="Or the level of this rank in its class, from 1.")
    ] = None,
    symmetry: Annotated[
        str | None, typer.Option(metavar="CLASS", help="The class for --k or --index.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", help="A .png, .pdf or .svg file [default: state-POSITION.png]"),
    ] = None,
    pixels: Annotated[
        int | None, typer.Option(help="Points along the longer side [default: by k].")
    ] = None,
    dpi: Annotated[
        int | None,
        typer.Option(min=50, max=1200, help="Dots an inch [default: enough for the pixels]."),
    ] = None,
    signed: Annotated[
        bool, typer.Option("--signed", help="Draw the wavefunction, not its square.")
    ] = False,
) -> None:
    """Draw one state of a store, beside its Husimi function."""
    asked = {"position": position, "k": k, "index": index}
    if sum(value is not None for value in asked.values()) != 1:
        raise InputError("Name the state in one way: by its position, by --k or by --index")
    if position is not None and symmetry is not None:
        raise InputError("--symmetry goes with --k or --index; a position counts all classes")
    if out is not None and (out.suffix.lower() not in _SUFFIXES or out.is_dir()):
        raise InputError(f"--out: {out} should be a file ending in {', '.join(_SUFFIXES)}")

    from bimcore.analysis.settings import checked
    from bimcore.report.states import draw_state
    from bimcore.report.style import WIDTH, page_figure, paper_style
    from bimcore.spectrum.boxes import holds_resonances
    from bimcore.spectrum.dataset import billiard_of
    from bimcore.spectrum.store import open_spectrum
    from bimcore.states.drawing import side_by_side
    from bimcore.states.mode import PICTURES, mode_of
    from bimcore.states.outputs import sample_states
    from bimcore.states.selection import select
    from bimcore.states.settings import StatesSettings

    settings = checked(StatesSettings, **asked, symmetry=symmetry, pixels=pixels)
    spectrum = open_spectrum(store)
    if holds_resonances(spectrum.attrs):
        mode, figure = mode_of(spectrum, position, k, index, symmetry), page_figure(2.5)
        out = out or Path(f"mode-{mode.k.real:.8g}.png")
        out.parent.mkdir(parents=True, exist_ok=True)
        with paper_style():
            mode.plot(side_by_side(figure, PICTURES), signed=signed, pixels=pixels)
            figure.savefig(out, dpi=dpi or 300)
        print(f"k: {mode.k}\nq: {mode.q}\nsymmetry: {mode.symmetry}\nWrote {out}")
        return
    if len(positions := select(spectrum, settings)) > 1:
        classes = ", ".join(spectrum["symmetry"].values[positions])
        raise InputError(f"--index: several classes have it. Add --symmetry with one of {classes}")
    state = sample_states(spectrum, settings).isel(state=0)
    with paper_style():
        plate = draw_state(state, billiard_of(spectrum), signed)
        out = out or Path(f"{plate.stem}.png")
        out.parent.mkdir(parents=True, exist_ok=True)
        # The billiard takes about half the figure's width.
        dots = max(state.sizes["x"], state.sizes["y"]) / (WIDTH / 2)
        plate.figure.savefig(out, dpi=dpi or min(max(200, dots), 1200))
    for name in ("position", "k", "symmetry", "index"):
        print(f"{name}: {state[name].values}")
    print(f"localisation: {float(state['localisation']):.3f}\nWrote {out}")
