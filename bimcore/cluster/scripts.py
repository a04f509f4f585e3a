"""The script of one job of dask workers, which dask-jobqueue writes for each kind of queue.

A script names files only relative to the run's folder, in which it is submitted: no user's path
reaches a shell.
"""

from __future__ import annotations

import logging
import math
import re
import shlex
import sys
import warnings
from dataclasses import dataclass
from typing import Any

import dask
from dask_jobqueue import HTCondorCluster, LSFCluster, PBSCluster, SGECluster, SLURMCluster
from distributed import Security

from bimcore.base.errors import InputError
from bimcore.base.threads import THREADS_VARIABLE
from bimcore.cluster.environment import DASK_SETTINGS, LOOPBACK, ONE_THREAD
from bimcore.cluster.queues import Queue
from bimcore.cluster.site import Site
from bimcore.config.directives import array_refusal, options_of

log = logging.getLogger("bimcore")
DEATH_TIMEOUT = 120
"""Seconds for which a worker tries to reach its scheduler, unless the site allows more."""
DISK = "100 MB"
"""What a job asks of HTCondor, which insists on a figure. Workers write next to nothing."""
_NAME_OPTIONS = {"pbs": r"-N", "sge": r"-N", "lsf": r"-J", "htcondor": r"(?i)batch_name\b"}
"""The option that names a job, in the queues where a run finds its jobs by their name."""
_CONDOR_VARIABLES = (
    "PATH, LD_LIBRARY_PATH, HOME, USER, LANG, LC_*, PYTHON*, VIRTUAL_ENV, CONDA_*, BASH_ENV, "
    "MODULE*, LMOD_*, XDG_CACHE_HOME, DASK_*, NUMBA_*, BIMCORE_*"
)
"""The variables that an HTCondor job inherits. Some sites refuse a job that asks for them all."""


@dataclass
class JobScript:
    """A job called ``name``, with ``memory`` bytes for ``workers`` of ``threads`` cores each."""

    site: Site
    queue: Queue
    name: str
    workers: int
    memory: int
    threads: int = 1

    @property
    def cores(self) -> int:
        return self.workers * self.threads

    def write(self, scheduler: str, security: Security | None) -> str:
        """Write the script. Returns its path, relative to the run's folder."""
        site, settings, folder = self.site, self.site.settings, self.queue.folder
        minutes, seconds = divmod(settings.walltime, 60)
        options = {
            "scheduler": scheduler,
            "queue": settings.queue,
            "walltime": f"{minutes // 60}:{minutes % 60:02}:{seconds:02}",
            "name": f"job-{self.queue.number_variable}",
            "job_name": self.name,
            "cores": self.cores,
            "processes": self.workers,
            "memory": self.memory,
            "interface": site.worker_interface(),
            "protocol": "tls" if security else "tcp",
            "security": security,
            "death_timeout": max(
                DEATH_TIMEOUT, dask.utils.parse_timedelta(site.get("death-timeout") or 0)
            ),
            "python": site.get("python") or shlex.quote(sys.executable),
            "job_script_prologue": self._prologue(),
            "job_extra_directives": self._directives(),
            "job_directives_skip": [*(site.get("job-directives-skip") or ())],
            "worker_extra_args": [
                f"--lifetime={settings.lifetime:.0f}s",
                f"--lifetime-stagger={(settings.walltime - settings.lifetime) / 10:.0f}s",
                f"--dashboard-address={LOOPBACK}:0",
                "--no-dashboard",
                *(["--nthreads=1"] if self.threads > 1 else []),  # one window at a time
                *(site.get("worker-extra-args") or ()),
            ],
        }
        kinds = {
            "slurm": self._slurm,
            "pbs": self._pbs,
            "sge": self._sge,
            "lsf": self._lsf,
            "htcondor": self._htcondor,
        }
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)  # of former names, which `Site` reads
            job = kinds[settings.kind](options)
        script = f"work/{self.name}.sh"
        (folder / script).write_text(job.job_script(), "utf-8")
        return script

    def _prologue(self) -> list[str]:
        """The user's lines, and then what those must not undo."""
        variables = {
            **ONE_THREAD,
            THREADS_VARIABLE: self.threads,
            "DASK_INTERNAL_INHERIT_CONFIG": dask.config.serialize(DASK_SETTINGS),
        }
        return [
            "bimcore_folder=$PWD",
            *self.site.prologue(),
            'cd "$bimcore_folder"',
            "unset MALLOC_TRIM_THRESHOLD_",
            *(f"export {name}={value}" for name, value in variables.items()),
        ]

    def _directives(self) -> list[str]:
        kind, kept = self.site.settings.kind, []
        if refusal := array_refusal(kind, *self.site.directives()):
            raise InputError(refusal)
        for text in self.site.directives():
            options = [text] if kind == "htcondor" else options_of(text)
            pattern = _NAME_OPTIONS.get(kind)
            names = [one for one in options if pattern and re.match(pattern, one)]
            for name in names:
                log.warning("The directive %s is not used: jobs are named for their run", name)
            if rest := [one for one in options if one not in names]:
                kept.append(" ".join(rest) if names else text)
        return kept

    def _add_directives(self, options: dict[str, Any], *directives: str, logs: str = "") -> None:
        """Put ``directives`` before the user's, and ``logs`` unless the site has a folder."""
        own = [*directives, *([logs] if logs and not self.site.get("log-directory") else [])]
        options["job_extra_directives"][:0] = own
        if folder := self.site.get("log-directory"):
            (self.queue.folder / folder).mkdir(parents=True, exist_ok=True)

    def _megabytes(self, shares: int = 1) -> int:
        return math.ceil(self.memory / shares / 2**20)

    def _slurm(self, options: dict[str, Any]) -> Any:
        settings = self.site.settings
        theirs = _has_option(options, r"--mem(=| |-per-)")
        if theirs or settings.memory_request != "job":
            options["job_directives_skip"].append("--mem=")
        if not theirs and settings.memory_request == "cpu":
            cpus = self.site.get("job-cpu") or self.cores
            self._add_directives(options, f"--mem-per-cpu={self._megabytes(cpus)}M")
        self._add_directives(options, logs="--output=logs/worker-%j.log")
        memory = f"{self._megabytes()}M"
        return SLURMCluster.job_cls(account=settings.account, job_mem=memory, **options)

    def _pbs(self, options: dict[str, Any]) -> Any:
        settings, resources = self.site.settings, self.site.get("resource-spec")
        if _has_option(options, r"-l *(select|nodes)="):
            options["job_directives_skip"].append(resources or "select=")
        elif not resources and settings.memory_request == "none":
            resources = f"select=1:ncpus={self.cores}"
        self._add_directives(options, "-V", "-j oe", logs="-o logs/")
        options["job_script_prologue"].insert(0, 'cd "$PBS_O_WORKDIR"')
        return PBSCluster.job_cls(account=settings.account, resource_spec=resources, **options)

    def _sge(self, options: dict[str, Any]) -> Any:
        settings, resources = self.site.settings, self.site.get("resource-spec")
        if not resources and settings.memory_request != "none":
            resources = f"mem_free={self._megabytes(self.cores)}M"  # for each slot
        theirs = _has_option(options, "-pe ")
        if self.cores > 1 and not theirs:
            self._add_directives(options, f"-pe {settings.parallel_environment} {self.cores}")
        self._add_directives(options, "-V", "-S /bin/bash", logs="-o logs/worker-$JOB_ID.log")
        return SGECluster.job_cls(project=settings.account, resource_spec=resources, **options)

    def _lsf(self, options: dict[str, Any]) -> Any:
        settings = self.site.settings
        theirs = _has_option(options, "-M")
        if theirs or settings.memory_request == "none":
            options["job_directives_skip"].append("#BSUB -M")
        # -M is only a limit. Without a reservation, LSF puts more jobs on a node than fit in it.
        if settings.memory_request != "none" and not _has_option(
            options, r"-R.*rusage\[[^]]*\bmem *="
        ):
            slots = self.site.get("ncpus") or self.cores
            megabytes = self._megabytes(slots if settings.memory_request == "cpu" else 1)
            self._add_directives(options, f'-R "rusage[mem={megabytes}MB]"')
        self._add_directives(options, logs="-o logs/worker-%J.log")
        hours, minutes = divmod(math.ceil(settings.walltime / 60), 60)
        options["walltime"] = f"{hours}:{minutes:02}"
        return LSFCluster.job_cls(project=settings.account, mem=self.memory, **options)

    def _htcondor(self, options: dict[str, Any]) -> Any:
        settings = self.site.settings
        del options["queue"], options["walltime"]  # HTCondor has neither
        if settings.memory_request == "none":
            options["job_directives_skip"].append("RequestMemory")
        if settings.account:
            self._add_directives(options, f"accounting_group = {settings.account}")
        in_prologue = re.findall(r"\$\{?([A-Za-z_]\w*)", " ".join(self.site.prologue()))
        self._add_directives(
            options, f"getenv = {', '.join([_CONDOR_VARIABLES, *sorted({*in_prologue})])}"
        )
        shared = ("should_transfer_files = NO", "transfer_executable = False")
        logs = "error = logs/worker-$(ClusterId).log"
        self._add_directives(options, f"batch_name = {self.name}", *shared, logs=logs)
        pairs = [text.split("=", 1) for text in options["job_extra_directives"]]
        options["job_extra_directives"] = {key.strip(): value.strip() for key, value in pairs}
        # HTCondor would join the lines into one, and take $(...) for its own macros.
        prologue = f"work/{self.name}.prologue"
        lines = [*options["job_script_prologue"], ""]
        (self.queue.folder / prologue).write_text("\n".join(lines), "utf-8")
        options["job_script_prologue"] = [f". {prologue}"]
        job = HTCondorCluster.job_cls(disk=self.site.get("disk") or DISK, **options)
        job.executable = "/bin/bash"  # for `module` and `source` in a prologue
        return job


def _has_option(options: dict[str, Any], pattern: str) -> bool:
    """Whether one of the job's directives has an option that starts with ``pattern``."""
    return any(re.match(pattern, one) for one in options_of(*options["job_extra_directives"]))
