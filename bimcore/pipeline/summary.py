"""The lines that end a run, and its exit status."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import Any

from bimcore.base.streams import discard_output
from bimcore.base.units import Units, frequency_range
from bimcore.base.wording import counted, note_on_ranks
from bimcore.pipeline.manifest import Manifest

LISTED = 10
"""The most shapes of a compact sweep whose verdicts and warnings are printed."""


def condensed(found: list[dict[str, Any]], compact: bool) -> dict[str, Any]:
    """What the receipt keeps of the spectra: all, or of a compact sweep the worst and a total."""
    if not compact:
        return {"spectra": found}
    doubtful = [facts for facts in found if facts["warnings"] or facts["completeness"] == "failed"]
    doubtful.sort(key=lambda facts: facts["completeness"] != "failed")
    verdicts = Counter(facts["completeness"] for facts in found)
    levels = sum(facts["levels"] for facts in found)
    total = (
        f"{counted(len(found), 'shape')} with {counted(levels, _noun(found[0]))}, "
        f"largest error in k {max(facts['largest_error'] for facts in found):.1e}. Completeness: "
        f"{', '.join(f'{count} {verdict}' for verdict, count in verdicts.most_common())}."
    )
    if len(doubtful) > LISTED:
        total += f" {len(doubtful) - LISTED} more have warnings: see `warnings` in sweep.zarr."
    return {"spectra": doubtful[:LISTED], "total": total}


def summarise(manifest: Manifest) -> int:
    """Print what was found and where it is. Returns 3 if a check failed, else 0."""
    found = manifest.findings().get("spectra", [])
    try:
        _print_findings(manifest, found)
    except BrokenPipeError:  # the results are in the folder, whoever reads these lines
        discard_output()
    return 3 if any(facts["completeness"] == "failed" for facts in found) else 0


def _print_findings(manifest: Manifest, found: list[dict[str, Any]]) -> None:
    folder = manifest.folder
    for facts in found:
        source = f" ({facts['source']})" if "source" in facts else ""
        label = "" if facts["member"] == "." else f"{facts['member']}{source}: "
        for text in facts["warnings"]:
            print(f"Warning: {label}{text}")
        print(label + describe(facts))
    if total := manifest.findings().get("total"):
        print(total)
    if found or total:
        patterns = ("spectrum", "*=*/spectrum", "sweep", "shapes", "measures", "*=*/measures")
        others = ("resonances", "*=*/resonances")
        stores = [
            store for pattern in patterns + others for store in folder.glob(f"{pattern}.zarr")
        ]
        if stale := sorted(set(map(str, stores)) - set(manifest.products())):
            names = ", ".join(str(Path(store).relative_to(folder)) for store in stale)
            print(f"Warning: left from an earlier config, and no part of this run: {names}")
        print(f"Results are in {folder}", flush=True)


def _noun(facts: dict[str, Any]) -> str:
    return "resonance" if "depth" in facts else "level"


def describe(facts: dict[str, Any]) -> str:
    """The number of levels, the largest error and the verdict."""
    found = counted(facts["levels"], _noun(facts))
    text = f"{found} in [{facts['k_min']:.6g}, {facts['k_max']:.6g})"
    if units := Units.of(facts):
        ends = (units.hertz_per_k * facts[end] for end in ("k_min", "k_max"))
        text += f", or {frequency_range(*ends)}"
    if "depth" in facts:
        text += f" down to Im k = −{facts['depth']:.6g}"
    if facts["levels"]:
        text += f", largest error in k {facts['largest_error']:.1e}"
    text += f". Completeness: {facts['completeness']}"
    low, high = facts["verified_k_min"], facts["verified_k_max"]
    if facts["completeness"] == "verified" and low < high:
        return f"{text} for k from {low:.6g} to {high:.6g}.{note_on_ranks(facts)}"
    if facts["completeness"] == "unverified":
        return f"{text} (the count could not be confirmed)."
    return f"{text}."
