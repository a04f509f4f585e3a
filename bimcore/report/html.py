"""Pages of one file, with their figures inside. Every value put into one is escaped."""

from __future__ import annotations

import base64
import itertools
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, get_args

import jinja2

from bimcore.analysis.settings import Format, ReportSettings
from bimcore.base.files import replacing_file
from bimcore.report.style import Plate, save_plate


def write_page(path: Path, template: str, **values: Any) -> None:
    """Fill a template, named by its path in the package. The page appears only when whole."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bimcore", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template(template).render(**values)
    with replacing_file(path) as file:
        file.write(page.encode("utf-8", errors="replace"))


def write_results(
    folder: Path,
    template: str,
    settings: ReportSettings,
    plates: Mapping[str, Iterable[Plate]],
    **values: Any,
) -> None:
    """Write report.html and figures/. The ``plates`` of each section are drawn one at a time.

    The last report's figures are removed first, since another config may have made them.
    """
    page, files = folder / "report.html", folder / "figures"
    files.mkdir(exist_ok=True)
    if page.is_file():
        stems = re.findall(rb'<figure id="figure-([\w-]+)">', page.read_bytes())
        for stem, kind in itertools.product([b"billiard", *stems], get_args(Format)):
            (files / f"{stem.decode()}.{kind}").unlink(missing_ok=True)
    figures = {name: [embed(one, files, settings) for one in own] for name, own in plates.items()}
    write_page(page, template, figures=figures, **values)


def embed(plate: Plate, folder: Path, settings: ReportSettings) -> dict[str, str]:
    """Write the figure's files, and give what the macro ``plates`` needs to show it."""
    data = base64.b64encode(save_plate(plate, folder, settings)).decode("ascii")
    return {"stem": plate.stem, "caption": plate.caption, "data": data}
