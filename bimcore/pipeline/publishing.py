"""Writing a run's finished spectra into their stores."""

from __future__ import annotations

import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from bimcore.base.arrays import Array
from bimcore.base.errors import DamageError
from bimcore.base.files import read_json
from bimcore.config.run import Run
from bimcore.pipeline.manifest import Manifest
from bimcore.pipeline.results import Result, write_shapes
from bimcore.spectrum.store import verify_store, write_spectrum

Found = tuple[Iterable[tuple[str, Array]], dict[str, Any]]
"""A spectrum's variables, one at a time, and its attributes."""


def publish_spectra(run: Run, manifest: Manifest, found: Iterable[Found]) -> list[dict[str, Any]]:
    """Write each shape's store, or one shapes.zarr. Returns the facts that sum each spectrum up."""
    if not manifest.compact:
        return [
            _publish(columns, attrs, manifest, member)
            for (columns, attrs), member in zip(found, run.members, strict=True)
        ]
    results = [Result(dict(columns), attrs) for columns, attrs in found]
    write_shapes(manifest.folder / "shapes.zarr", run.members, results)
    return [
        _facts(attrs, member, "shapes.zarr", withheld=False) | _errors(columns["k_error"])
        for member, (columns, attrs) in zip(run.members, results, strict=True)
    ]


def _publish(
    columns: Iterable[tuple[str, Array]], attrs: dict[str, Any], manifest: Manifest, member: str
) -> dict[str, Any]:
    """Write the store of one spectrum, and return the facts that sum it up.

    A spectrum with failed windows does not replace a whole one; it is written beside it.
    """
    folder, name = manifest.folder, manifest.store
    withheld = bool(attrs["failed_windows"]) and _is_whole(folder / member / name)
    store = Path(member, "incomplete.zarr" if withheld else name).as_posix()
    facts = _facts(attrs, member, store, withheld)

    def noting_errors() -> Iterator[tuple[str, Array]]:
        for name, values in columns:
            if name == "k_error":
                facts.update(_errors(values))
            yield name, values

    write_spectrum(folder / store, noting_errors(), attrs)
    if not withheld:
        shutil.rmtree(folder / member / "incomplete.zarr", ignore_errors=True)
    return facts


def _is_whole(store: Path) -> bool:
    """Whether there is a store that is undamaged, and none of whose windows failed."""
    if not (attrs := read_json(store / ".zattrs")) or attrs.get("failed_windows"):
        return False
    try:
        verify_store(store)
    except DamageError:
        return False
    return True


def _facts(attrs: dict[str, Any], member: str, store: str, withheld: bool) -> dict[str, Any]:
    short = {key: value for key, value in attrs.items() if key not in ("config", "guard")}
    return short | {"member": member, "store": store, "withheld": withheld}


def _errors(k_error: Array) -> dict[str, Any]:
    return {"levels": len(k_error), "largest_error": float(k_error.max(initial=0))}
