"""What each Snakemake job runs: ``python -m bimcore.pipeline.jobs RECEIPT LOG CORES``.

The receipt's path tells the run's folder, the stage and the job's number.
"""

from __future__ import annotations

import logging
import os
import sys
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from bimcore.base.errors import BimcoreWarning, InputError, RunError
from bimcore.cluster.environment import set_worker_environment
from bimcore.pipeline.loading import import_without_gc
from bimcore.pipeline.lock import TOKEN, current_token
from bimcore.pipeline.manifest import Manifest
from bimcore.pipeline.running import marked_running
from bimcore.pipeline.stopping import stop_on_signal, stop_with_run

log = logging.getLogger("bimcore")
GRACE_SECONDS = 30.0
"""How long an interrupted job has for closing its cluster."""
_ANALYSING = ("bimcore.pipeline.analysing", "dask.array")  # xarray loads the second on first use
_IMPORTS = {
    "batch": ("bimcore.pipeline.solving",),
    "spectrum": ("bimcore.pipeline.solving",),
    "states": ("bimcore.pipeline.solving", "bimcore.states.outputs"),
    "measures": ("bimcore.pipeline.solving",),
    "statistics": (*_ANALYSING, "bimcore.analysis.outputs"),
    "report": (*_ANALYSING, "bimcore.report.page"),
    "combine": (*_ANALYSING, "bimcore.report.sweep"),
}
"""The bulk of what each stage imports."""


def main(receipt: str, log_file: str, cores: str) -> int:
    """Run one job. Faults that need no traceback end in one message."""
    folder, (stage, _, number) = Path(receipt).parents[2], Path(receipt).stem.split("-")
    # The driver's own linear algebra is slight, and its idle BLAS threads would spin.
    set_worker_environment()
    os.environ.setdefault(TOKEN, current_token(folder))
    try:
        stop_on_signal(GRACE_SECONDS)
        stop_with_run(folder)
        _set_up_logging(Path(log_file))
        with marked_running(folder, f"{stage}-{number}"):
            import_without_gc(*_IMPORTS[stage])
            _run(stage, Manifest.load(folder), int(number), int(cores))
    except KeyboardInterrupt:
        log.info("Stopped. The finished windows are kept.")
    except InputError as error:
        log.error("%s", error)
        (folder / "work" / "refusal.txt").write_text(str(error), encoding="utf-8")
    except RunError as error:
        log.error("%s", error)
    except OSError as error:
        log.error("%s. The finished windows are kept.", error)
    except Exception:
        log.exception("The stage %s failed", stage)
    else:
        return 0
    return 1


def _run(stage: str, manifest: Manifest, number: int, cores: int) -> None:
    from bimcore.config.run import Run

    run = Run.from_record(manifest.record["config"])
    if stage in ("statistics", "report", "combine"):
        from bimcore.pipeline import analysing

        manifest.sign(stage, number, getattr(analysing, f"make_{stage}")(run, manifest, number))
        return
    from bimcore.pipeline import measuring, solving

    if stage == "batch":
        solving.solve_batch(run, manifest, number, cores)
    elif stage == "measures":
        measuring.make_measures(run, manifest, cores)
    elif stage == "states":
        solving.make_states(run, manifest, cores)
    else:
        solving.make_spectra(run, manifest, cores)


class _Terminal(logging.Handler):
    """Prints to the current streams, which a progress bar may have taken over."""

    def emit(self, record: logging.LogRecord) -> None:
        labels = {logging.WARNING: "Warning: ", logging.ERROR: "Error: "}
        stream = sys.stderr if record.levelno >= logging.ERROR else sys.stdout
        with suppress(OSError):
            print(labels.get(record.levelno, "") + self.format(record), file=stream, flush=True)


def _set_up_logging(path: Path) -> None:
    logging.raiseExceptions = False  # a log on a full disk must not hide the real message
    log.setLevel(logging.INFO)
    log.propagate = False
    log.handlers = [_Terminal()]
    file = logging.FileHandler(path, encoding="utf-8")
    file.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    log.addHandler(file)
    show = warnings.showwarning

    def show_plainly(message: Warning | str, category: type[Warning], *rest: Any) -> None:
        if issubclass(category, BimcoreWarning):
            log.warning("%s", message)
        else:
            show(message, category, *rest)

    warnings.showwarning = show_plainly  # type: ignore[assignment]


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
