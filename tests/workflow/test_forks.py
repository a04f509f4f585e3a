"""Jobs and workers that are forks of a loaded process behave as if they had been started anew."""

import json
import os
import signal
import subprocess
import sys

import psutil
import pytest
from workflow_rig import has_ended, wait_until

from bimcore.pipeline import stand_in

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")

JOB = """
import atexit, json, os, signal, sys, time
from bimcore.pipeline.stand_in import hand_over

hand_over("job", "colorsys")
atexit.register(print, "tidied up", end="")
print(json.dumps({
    "inherited": "wave" in sys.modules and "colorsys" in sys.modules,
    "pid": os.getpid(), "folder": os.getcwd(), "word": os.environ.get("WORD"), "argv": sys.argv[1:],
}), flush=True)
signal.signal(signal.SIGTERM, lambda *_: sys.exit(7))
exec(sys.argv[1])
"""
SERVER = """
import sys, wave
from bimcore.pipeline.fork_server import serving_forks

with serving_forks() as environment:
    print(*environment.values(), flush=True)
    sys.stdin.read()
"""
WORKERS = """
import os, sys, wave
from multiprocessing import get_context
import dask
from bimcore.cluster.forking import forking_workers

with forking_workers():
    method = dask.config.get("distributed.worker.multiprocessing-method", "spawn")
    with get_context(method).Pool(1) as pool:
        print(pool.apply(eval, ["'wave' in __import__('sys').modules"]))
"""


@pytest.fixture
def start(tmp_path):
    """Starts a job that runs some code, while a server is there."""
    (tmp_path / "job.py").write_text(JOB)
    (tmp_path / "own folder").mkdir()
    search = os.pathsep.join([str(tmp_path), *sys.path])
    environment = os.environ | {"PYTHONPATH": search}
    pipes = {"stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, "-c", SERVER]
    with subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, **pipes) as server:
        environment[stand_in.SERVER] = server.stdout.readline().strip()

        def start(code, **variables):
            job = subprocess.Popen(
                [sys.executable, "-P", "-m", "job", code],
                cwd=tmp_path / "own folder",
                env=environment | variables,
                stderr=subprocess.STDOUT,
                **pipes,
            )
            return job, json.loads(job.stdout.readline())

        yield start
        family = psutil.Process(server.pid).children(recursive=True)
    assert server.returncode == 0
    assert all(map(has_ended, family))


def test_a_fork_has_its_stand_ins_arguments_folder_environment_and_output(start, tmp_path):
    job, seen = start("pass  # é \udcff", WORD="a b\nc")
    assert seen.pop("pid") != job.pid
    folder, argv = str(tmp_path / "own folder"), ["pass  # é \udcff"]
    assert seen == {"inherited": True, "folder": folder, "word": "a b\nc", "argv": argv}
    job.communicate()
    job, seen = start("pass")
    assert (seen["word"], job.communicate()[0], job.returncode) == (None, "tidied up", 0)


@pytest.mark.parametrize(
    ("code", "status", "text"),
    [
        ("sys.exit(3)", 3, "tidied up"),
        ("sys.exit('a reason')", 1, "a reason"),
        ("1 / 0", 1, "ZeroDivisionError"),
        ("os.kill(os.getpid(), signal.SIGKILL)", 128 + signal.SIGKILL, "when memory runs out"),
        ("print('ready', flush=True); time.sleep(60)", 7, "tidied up"),
    ],
)
def test_a_stand_in_passes_on_signals_and_ends_as_its_fork_does(start, code, status, text):
    job, _ = start(code)
    if "ready" in code:
        job.stdout.readline()
        job.terminate()
    assert text in job.communicate()[0]
    assert job.returncode == status


def test_a_killed_stand_in_takes_only_its_own_fork_along(start):
    jobs = [start("time.sleep(60)") for _ in range(2)]
    forks = [psutil.Process(seen["pid"]) for _, seen in jobs]
    for (job, _), fork in zip(jobs, forks, strict=True):
        assert not has_ended(fork)
        job.kill()
        job.communicate()
        wait_until(lambda fork=fork: has_ended(fork))


def test_without_its_server_a_job_does_the_work_itself(start):
    job, seen = start("sys.exit(4)", **{stand_in.SERVER: "gone"})
    assert (seen["pid"], seen["inherited"]) == (job.pid, False)
    assert (job.communicate()[0], job.returncode) == ("tidied up", 4)


@pytest.mark.parametrize("name", ["short", "too long for the path of a socket " * 4])
def test_workers_are_forks_if_they_can_be_and_start_anyway(tmp_path_factory, name):
    folder = tmp_path_factory.mktemp("t") / name
    folder.mkdir()
    command, environment = [sys.executable, "-c", WORKERS], os.environ | {"TMPDIR": str(folder)}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert done.stdout.split() in ([["True"]] if name == "short" else [["True"], ["False"]])
    assert not done.stderr
