"""``bimcore run``: the workflow, from any folder."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import chdir, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from bimcore.base.errors import InputError
from bimcore.base.machine import require_posix, usable_cores
from bimcore.cluster.environment import set_worker_environment
from bimcore.pipeline.loading import import_without_gc
from bimcore.pipeline.running import marked_jobs
from bimcore.pipeline.stopping import stopping_signals

if TYPE_CHECKING:
    from bimcore.pipeline.manifest import Manifest

_OWN_OPTIONS = {
    "--config": "put settings in the config file",
    "-C": "put settings in the config file",
    "--configfile": "the config is the first argument",
    "--configfiles": "the config is the first argument",
    "--directory": "use --out",
    "-d": "use --out",
}
_PROFILE_OPTIONS = ("--profile", "--workflow-profile")
_FILE_OPTIONS = (
    "--archive",
    "--conda-prefix",
    "--generate-unit-tests",
    "--report",
    "--report-metadata",
    "--report-stylesheet",
)
_REPORT = "snakemake-report.html"
"""Snakemake's own default, report.html, is the name of the run's report."""


class _Call(NamedTuple):
    """Snakemake's command line, and whether it only describes the workflow."""

    arguments: list[str]
    only_looks: bool


def command(
    config: Annotated[Path, typer.Argument(help="The run's YAML file.")],
    options: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[-- SNAKEMAKE OPTIONS]",
            help="Passed to Snakemake. --profile slurm names the shipped profile.",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="The folder for results, in place of results/<name>.")
    ] = None,
    cores: Annotated[
        int | None,
        typer.Option(
            min=1,
            help="Cores to use on this machine. Default: all, or one if a queue does the solving.",
        ),
    ] = None,
) -> None:
    """Solve a config's billiard, and write its spectrum, statistics and report.

    The same command resumes a run that was stopped.
    """
    require_posix()
    _load()
    from bimcore.config.run import load_run
    from bimcore.pipeline.lock import TOKEN, RunLock
    from bimcore.pipeline.prepare import check_size, lay_out_run
    from bimcore.pipeline.summary import summarise

    run = load_run(config)
    call = _snakemake(options or [], cores, run.cluster.queued)
    check_size(run)
    folder = Path("results", run.name) if out is None else out.expanduser()
    if any(place.exists() and not place.is_dir() for place in (folder, *folder.parents)):
        raise InputError(f"--out: {folder} cannot be a folder, since a file is in the way")
    if call.only_looks:
        raise typer.Exit(_look(call.arguments, lay_out_run(run, folder).manifest))
    run.check_shapes()
    lock = RunLock(folder)
    try:
        layout = lay_out_run(run, folder)
        layout.commit()
        snakemake = _start(call.arguments, folder, {TOKEN: lock.token})
        status, was_stopped = _wait(snakemake, lock.call_off)
    finally:
        lock.release()
    verdict = summarise(layout.manifest)
    if status == 0:
        raise typer.Exit(verdict)
    if status == 2:
        raise typer.Exit(2)
    if (folder / "work" / "refusal.txt").exists():
        print("Correct the config and run it again: finished windows are kept.", file=sys.stderr)
        raise typer.Exit(2)
    if not was_stopped and (killed := marked_jobs(folder)):
        print(
            f"Error: the system ended the job {', '.join(killed)}, as happens when its memory or "
            "its time runs out.",
            file=sys.stderr,
        )
    print(
        f"The run did not finish; its logs are in {folder / 'logs'}. "
        "The same command goes on from where it stopped.",
        file=sys.stderr,
    )
    raise typer.Exit(1)


def _load() -> None:
    """Load the libraries with one BLAS thread, unless a calling program has loaded its own."""
    if "numpy" not in sys.modules:
        set_worker_environment()
        import_without_gc("bimcore.config.run", "bimcore.pipeline.prepare")


def workflow_root() -> Path:
    """The folder of the Snakefile: inside an installed package, or around a checkout's."""
    package = Path(__file__).resolve().parents[1]
    return (
        package.parent
        if (package.parent / "workflow" / "rules" / "solve.smk").exists()
        else package / "_workflow"
    )


def _snakemake(options: list[str], cores: int | None, queued: bool) -> _Call:
    """Snakemake's command line, with the user's ``options`` first so that targets stay targets."""
    from bimcore.pipeline.manifest import PREPARED
    from bimcore.pipeline.snakemake_options import only_looks, parse, submits

    words = _with_whole_paths(options)
    fixed = ["--snakefile", str(workflow_root() / "Snakefile"), "--nolock", "--rerun-incomplete"]
    fixed += ["--config", f"{PREPARED}=1"]
    looks = remote = has_cores = False
    # Snakemake's parser takes a second to load, which mere targets do not need.
    if any(word.startswith("-") for word in words) or "SNAKEMAKE_PROFILE" in os.environ:
        with tempfile.TemporaryDirectory() as empty, chdir(empty):
            asked = parse([*words, *fixed])
        looks = asked is None or only_looks(asked)
        if asked is not None:
            remote, has_cores = submits(asked), bool(asked.cores or asked.jobs)
    if cores is not None:
        fixed += ["--local-cores" if remote else "--cores", str(cores)]
    elif not remote and not has_cores:
        # Beside a queue this is a login node, which others share.
        fixed += ["--cores", str(1 if queued else usable_cores())]
    if not words and not looks:
        # The steps themselves say what they do, and what goes wrong.
        fixed += ["--quiet", "all", "--scheduler", "greedy"]
    start = [sys.executable, "-P", "-m", "bimcore.pipeline.snakemake_process"]
    return _Call([*start, *words, *fixed], looks)


def _with_whole_paths(options: list[str]) -> list[str]:
    """The options as Snakemake needs them, since it works in another folder than the user."""
    with_paths = (*_PROFILE_OPTIONS, *_FILE_OPTIONS)
    words = [
        part for o in options for part in (o.split("=", 1) if o.startswith(with_paths) else [o])
    ]
    whole = []
    for before, word, after in zip(["", *words], words, [*words[1:], "-"], strict=False):
        if (name := word.partition("=")[0]) in _OWN_OPTIONS:
            raise InputError(f"{name} cannot be passed to Snakemake: {_OWN_OPTIONS[name]}")
        if before in with_paths and not word.startswith("-"):
            word = _profile(word) if before in _PROFILE_OPTIONS else os.path.abspath(word)
        whole.append(word)
        if word == "--report" and after.startswith("-"):
            whole.append(os.path.abspath(_REPORT))
    return whole


def _profile(name: str) -> str:
    """The user's own profile of that name, wherever Snakemake looks for one, or else ours."""
    from snakemake.cli import get_profile_dir

    shipped = workflow_root() / "workflow" / "profiles" / name.removeprefix("workflow/profiles/")
    if (own := get_profile_dir(name)) is None:
        return str(shipped) if shipped.is_dir() else name
    if shipped.is_dir() and own[0].resolve() != shipped.resolve():
        print(
            f"Using your own profile in {own[0].absolute()}. For bimcore's, give --profile "
            f"workflow/profiles/{shipped.name}",
            file=sys.stderr,
        )
    return os.path.abspath(name if os.path.isfile(name) else own[0])


def _look(arguments: list[str], manifest: "Manifest") -> int:
    """Run Snakemake in a light copy of the run's folder, which is left exactly as it is."""
    from bimcore.base.files import write_json

    folder = manifest.folder.absolute()
    with tempfile.TemporaryDirectory(prefix="bimcore-") as name:
        scratch = Path(name)
        write_json(scratch / "work" / "run.json", manifest.record)
        (scratch / "work" / "receipts").mkdir()
        for receipt in {*manifest.receipts()} - {*manifest.stale_receipts()}:
            with suppress(FileNotFoundError):
                shutil.copy2(receipt, scratch / "work" / "receipts")
        # Without this folder, Snakemake announces that it migrates from an old format.
        (scratch / ".snakemake" / "incomplete").mkdir(parents=True)
        with suppress(OSError):
            shutil.copytree(folder / ".snakemake" / "metadata", scratch / ".snakemake" / "metadata")
        for path in [*folder.glob("[!.]*"), *folder.glob(".snakemake/conda")]:
            if path.name != "work":
                with suppress(FileNotFoundError):
                    (scratch / path.relative_to(folder)).symlink_to(path)
        snakemake = _start(arguments, scratch, {})
        status, _ = _wait(snakemake, snakemake.terminate)
    return status if status in (0, 2) else 1


def _start(arguments: list[str], folder: Path, more: dict[str, str]) -> "subprocess.Popen[bytes]":
    """Snakemake works inside the folder, so no path or name of the user's reaches its shells."""
    environment = {**os.environ, **more}
    if search := os.environ.get("PYTHONPATH"):
        environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, search.split(os.pathsep)))
    return subprocess.Popen(arguments, cwd=folder, env=environment)


def _wait(snakemake: "subprocess.Popen[bytes]", call_off: Callable[[], None]) -> tuple[int, bool]:
    """Snakemake's status, and whether a signal to this process stopped the run."""
    signals: list[int] = []

    def stop(number: int, frame: object) -> None:
        signals.append(number)
        call_off()

    before = {name: signal.signal(name, stop) for name in stopping_signals()}
    try:
        return snakemake.wait(), bool(signals)
    finally:
        for name, handler in before.items():
            signal.signal(name, handler)
