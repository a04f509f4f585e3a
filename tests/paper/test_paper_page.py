"""From the rule, through dask workers, to a page in a browser."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from bimcore.paper import circle, table_circle
from bimcore.paper.driver import reproduce

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.long


def test_snakemake_paper_is_one_job_with_all_the_cores(tmp_path):
    command = [sys.executable, "-m", "snakemake", "paper", "--cores", "2", "--dry-run", "-p"]
    done = subprocess.run(
        [*command, "--snakefile", ROOT / "Snakefile"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "-m bimcore.paper.driver results/paper/paper.html 2" in done.stdout + done.stderr
    assert "bimcore.pipeline.jobs" not in done.stdout + done.stderr


def test_the_page_shows_claims_figures_and_tables_in_order(tmp_path):
    path = tmp_path / "paper.html"
    reproduce(path, 1, [table_circle, circle])
    assert (tmp_path / "figures" / "circle.pdf").read_bytes().startswith(b"%PDF")

    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("chromium is not installed")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.goto(path.as_uri())
        headings = page.locator("h2").all_inner_texts()
        assert headings == ["1. Table 2: the circle's levels", "2. The circle in closed form"]
        assert page.inner_text("#tally") == "Of 4 claims, 3 agree and 1 agrees in part."
        assert "For m < kR" in page.locator(".claim").last.inner_text()
        assert page.locator("tbody tr").count() == len(table_circle.CASES)
        assert page.evaluate("[...document.images].map(image => image.naturalWidth)") == [1050]
