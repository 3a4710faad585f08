"""Real processes and a real cluster, and what is left when they die. Every address is the loopback's."""

import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
import xarray as xr

import lattice
from crossover_fit.run_file import open_run
from lattice import executors

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals and limits")

# The plain path, since its workers start sooner.
SMALL = {
    "beta": 1.0,
    "twists": [0.02],
    "seed": 1,
    "stream_length": 4,
    "thermalisation": 2,
    "backend": "plain",
}
OPTIONS = (
    "--shape 2 2 2 4 --beta 1 --twists 0.02 --seed 1 --stream-length 4 --thermalisation 2 --backend plain"
)


def simulate(configs, **options):
    return lattice.simulate((2, 2, 2, 4), configs=configs, **SMALL | options)


@contextmanager
def command(path, configs, workers, **popen_options):
    words = [sys.executable, "-m", "lattice", "run", *OPTIONS.split(), "--no-progress", "--out", path]
    words += ["--configs", str(configs), "--workers", str(workers)]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True, **popen_options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_script_without_a_main_guard_gets_the_same_run_from_two_workers(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        f"import lattice\nlattice.simulate((2, 2, 2, 4), configs=18, workers=2, out='run.nc', **{SMALL})"
    )
    subprocess.run([sys.executable, script], cwd=tmp_path, check=True, timeout=120)
    xr.testing.assert_identical(open_run(tmp_path / "run.nc"), simulate(18))


def test_a_killed_run_leaves_no_workers_and_resumes_to_the_same_result(tmp_path):
    path = tmp_path / "run.nc"
    with command(path, 10**5, workers=2) as process:
        wait_until(path.exists)
        with pytest.raises(ValueError, match="another run is writing"):
            simulate(4, out=path)
        process.kill()
        process.communicate(timeout=60)  # the pipe closes only when the workers have gone too
    configs = int(open_run(path)["config"].max()) + 7
    xr.testing.assert_identical(simulate(configs, out=path), simulate(configs))
    assert list(tmp_path.iterdir()) == [path]


def test_ctrl_c_ends_a_run_with_one_line(tmp_path):
    def heed_ctrl_c():  # a background shell hands its children the signal ignored
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    path = tmp_path / "run.nc"
    with command(path, 10**5, workers=2, preexec_fn=heed_ctrl_c) as process:
        wait_until(path.exists)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[1].endswith("interrupted; repeat the command to resume.\n")
        assert process.returncode == 130
    assert open_run(path).sizes["config"] >= 4


def test_a_disk_that_takes_no_more_gives_a_clear_error_and_keeps_the_file(tmp_path):
    import resource

    path = tmp_path / "run.nc"
    simulate(4, out=path)
    content = path.read_bytes()
    with command(
        path, 8, 1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (999, 999))
    ) as process:
        message = process.communicate(timeout=120)[1]
    assert process.returncode == 1
    assert "cannot write" in message and "4 configurations saved earlier are safe" in message
    assert "Traceback" not in message
    assert path.read_bytes() == content
    assert list(tmp_path.iterdir()) == [path]


def test_the_death_of_a_local_worker_is_reported():
    with pytest.raises(executors.WorkersLostError, match="resumes"), executors.local_pool(2) as pool:
        list(pool.completed(os._exit, [1]))


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    asked = []
    monkeypatch.setattr(executors, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(executors, "_Processes", lambda count, **_: asked.append(count) or Executor())
    with executors.local_pool(128):
        assert asked == [61]


@contextmanager
def local_cluster(**options):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=50,
        **options,
    ) as started:
        yield started


@pytest.fixture
def cluster():
    with local_cluster(n_workers=2) as started:
        yield started


def test_a_cluster_without_workers_says_so_once_and_goes_on_when_one_comes(monkeypatch):
    def add_a_worker(message, *arguments, **options):
        warned.append(message)
        empty.scale(1)

    warned = []
    monkeypatch.setattr(executors, "_PATIENCE", 0.0)
    monkeypatch.setattr(executors, "_HEARTBEAT", 0.02)
    monkeypatch.setattr(executors, "warnings", SimpleNamespace(warn=add_a_worker))
    with (
        local_cluster(n_workers=0, processes=False, protocol="tcp://") as empty,
        ThreadPoolExecutor(1) as background,
    ):
        running = background.submit(simulate, 4, scheduler=empty.scheduler_address)
        try:
            xr.testing.assert_identical(running.result(timeout=60), simulate(4))
        finally:
            empty.close()  # which ends a run that is still waiting
    assert len(warned) == 1 and "has no workers" in warned[0]


def test_a_cluster_that_loses_a_worker_gives_the_same_file_and_one_that_stops_says_so(cluster, tmp_path):
    path, address = tmp_path / "run.nc", cluster.scheduler_address
    victim = cluster.workers[0]
    with ThreadPoolExecutor(1) as background:
        running = background.submit(simulate, 120, out=path, scheduler=address)
        state = cluster.scheduler.workers[victim.worker_address]
        wait_until(lambda: running.done() or (path.exists() and state.processing))
        assert not running.done()
        os.kill(victim.pid, signal.SIGKILL)
        running.result(timeout=120)
        xr.testing.assert_identical(open_run(path), simulate(120))

        running = background.submit(simulate, 1000, out=path, scheduler=address)
        wait_until(lambda: running.done() or open_run(path).sizes["config"] > 120)
        cluster.close()
        with pytest.raises(executors.WorkersLostError):
            running.result(timeout=120)


def test_a_scheduler_that_does_not_answer_is_bad_input(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(executors, "_CONNECTION_TIMEOUT", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(ValueError, match="cannot reach a Dask scheduler"):
            simulate(4, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


def test_a_scheduler_without_dask_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ValueError, match="`cluster` extra"):
        simulate(4, scheduler="unused")
