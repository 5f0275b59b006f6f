import contextlib
import errno
import multiprocessing.connection
import os
import random
import signal
import subprocess
import sys
import time

import h5py
import numpy as np
import psutil
import pytest

import gridsim
from gridsim.campaign import runner
from gridsim.formats.journal import JournaledFile

CASES = 96
MODELS = {"choice": ["pi", "bergeron"]}  # two structures, so cases finish out of order


@pytest.fixture(scope="module")
def unbroken(small, tmp_path_factory):
    scenario = small(CASES, line__SR__model=MODELS, recorder__S__noise_snr_db={"uniform": [40, 60]})
    scenario = scenario.with_values({"campaign.storage": "int16", "campaign.gzip": True})
    path = tmp_path_factory.mktemp("unbroken") / "a.h5"
    gridsim.run(scenario, path, workers=1)
    return scenario, path


def statuses(path):
    with h5py.File(path) as file:
        return file["cases/status"].asstr()[:]


def interrupt(scenario, path, after=30):
    def stop(done):
        if done >= after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        gridsim.run(scenario, path, workers=1, progress=stop)


def test_an_interrupted_run_is_readable_guarded_and_resumable(unbroken, assert_same, tmp_path):
    scenario, whole = unbroken
    interrupt(scenario, path := tmp_path / "a.h5")
    assert set(statuses(path)) == {"ok", "pending"}
    stored = len(gridsim.open_corpus(path))
    assert stored >= 30
    with pytest.raises(gridsim.ResourceError, match="--resume"):
        gridsim.run(scenario, path)
    with pytest.raises(gridsim.ScenarioError, match=r"simulation\.seed was .* now 5"):
        gridsim.run(scenario.with_values({"simulation.seed": 5}), path, resume=True)
    assert gridsim.run(scenario, path, resume=True).resumed == stored
    assert gridsim.run(scenario, path, resume=True).resumed == CASES
    assert_same(path, whole)
    assert list(tmp_path.iterdir()) == [path]


def test_a_run_beside_an_earlier_file_replaces_it_only_when_done(unbroken, assert_same, tmp_path):
    (path := tmp_path / "a.h5").write_text("earlier")
    interrupt(unbroken[0], path)
    assert path.read_text() == "earlier" and "pending" in statuses(tmp_path / "a.partial.h5")
    gridsim.run(unbroken[0], path, resume=True)
    assert_same(path, unbroken[1])


def test_changed_python_code_is_not_resumed(small, tmp_path):
    interrupt(small(fault__F__resistance_ohm=lambda case: 1.0), tmp_path / "a.h5", after=1)
    with pytest.raises(gridsim.ScenarioError, match="Python code has changed"):
        gridsim.run(small(fault__F__resistance_ohm=lambda c: 2.0), tmp_path / "a.h5", resume=True)
    same = small(fault__F__resistance_ohm=lambda case: 1.0)
    assert gridsim.run(same, tmp_path / "a.h5", resume=True).resumed


def test_a_second_run_on_one_file_is_refused(small, tmp_path):
    def second(done):
        with pytest.raises(gridsim.ResourceError, match="another run"):
            gridsim.run(small(4), tmp_path / "a.h5", resume=True)
        refused.append(done)

    refused = []
    gridsim.run(small(4), tmp_path / "a.h5", progress=second)
    assert refused == [4]


def test_runs_killed_at_random_moments_add_up_to_the_unbroken_one(unbroken, assert_same, tmp_path):
    scenario, whole = unbroken
    (tmp_path / "s.toml").write_text(scenario.to_toml())
    # Its pauses keep it alive until it is killed, however fast the machine is.
    script = (
        "import gridsim, time; gridsim.run(gridsim.load('s.toml'), 'a.h5', resume=True, workers=1,"
        " progress=lambda done: (print(done, flush=True), time.sleep(0.1 if done < 64 else 60)))"
    )
    moments, stored = random.Random(0), 0
    for _ in range(3):
        command = [sys.executable, "-c", script]
        with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) as child:
            reported = int(child.stdout.readline())
            time.sleep(moments.uniform(0, 0.3))
            for process in (*psutil.Process(child.pid).children(), child):  # Windows has a launcher
                process.kill()
        JournaledFile(tmp_path / "a.h5").close()
        before, stored = stored, np.sum(statuses(tmp_path / "a.h5") == "ok")
        assert before < reported <= stored
        if stored >= 64:
            break
    assert gridsim.run(scenario, tmp_path / "a.h5", resume=True).resumed == stored < CASES
    assert_same(tmp_path / "a.h5", whole)


@pytest.mark.parametrize("seed", range(8))
def test_a_disk_that_fails_within_any_write_costs_no_stored_case(
    unbroken, assert_same, tmp_path, monkeypatch, seed
):
    """Odd seeds fail among new data; even ones while a commit changes the file in place."""
    scenario, whole = unbroken
    write, commit, path = JournaledFile._write_disk, JournaledFile.commit, tmp_path / "a.h5"
    left, committed = random.Random(seed).randrange(1, 12), []

    def failing(file, start, data):
        nonlocal left
        armed = len(committed) > 1 + seed % 3 and (start >= file._committed) == seed % 2
        if left <= 0 or (armed and (left := left - 1) <= 0):
            write(file, start, data[: len(data) // 2])
            raise OSError(errno.ENOSPC, "")
        write(file, start, data)

    def counting(file, sync=False):
        commit(file, sync)
        committed.append(np.sum(statuses(file._disk.name) == "ok"))

    with monkeypatch.context() as patch:
        patch.setattr(JournaledFile, "_write_disk", failing)
        patch.setattr(JournaledFile, "commit", counting)
        patch.setattr(runner, "_COMMIT_EVERY_S", (0, 0))
        with pytest.raises(gridsim.ResourceError, match=r"No space.*--resume"):
            gridsim.run(scenario, path, workers=1)
    assert gridsim.run(scenario, path, resume=True).resumed >= committed[-1] > 0
    assert_same(path, whole)


@pytest.fixture
def ctrl_c():
    """A process that a shell starts in the background inherits an ignored Ctrl-C."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


def test_ctrl_c_within_a_write_waits_for_it(unbroken, assert_same, tmp_path, monkeypatch, ctrl_c):
    write = JournaledFile.write

    def interrupted(file, data):
        if file.tell() > 200_000:
            signal.raise_signal(signal.SIGINT)
        return write(file, data)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(JournaledFile, "write", interrupted)
        gridsim.run(unbroken[0], tmp_path / "a.h5", workers=1)
    assert 0 < gridsim.run(unbroken[0], tmp_path / "a.h5", resume=True).resumed < CASES
    assert_same(tmp_path / "a.h5", unbroken[1])


def test_a_dead_worker_is_replaced(unbroken, assert_same, tmp_path):
    others, killed = psutil.Process().children(), []

    def kill_one(done):
        for child in psutil.Process().children():
            with contextlib.suppress(psutil.Error):
                if not killed and child not in others and "popen_loky" in str(child.cmdline()):
                    killed.append(child.kill())

    assert not gridsim.run(unbroken[0], tmp_path / "a.h5", workers=2, progress=kill_one).failed
    assert killed
    assert_same(tmp_path / "a.h5", unbroken[1])


@pytest.mark.skipif(sys.platform == "win32", reason="its pipes carry whole messages")
def test_a_worker_that_dies_while_it_sends_a_result_is_noticed():
    def die_while_sending():
        def send_half(pipe, data):
            os.write(pipe.fileno(), data[: len(data) // 2])
            os._exit(1)

        multiprocessing.connection.Connection._send = send_half

    with contextlib.closing(runner.LocalPool(2)) as pool:
        with pytest.raises(pool.deaths):
            pool.submit(die_while_sending).result()
        pool.recover()
        assert pool.submit(abs, -3).result() == 3


def test_a_case_that_always_ends_its_worker_fails_alone(small, tmp_path, monkeypatch):
    class Job:
        def __init__(self, job, *arguments):
            self.job, self.arguments = job, arguments

        def result(self):
            if 5 in self.arguments[-1]:
                raise ChildProcessError
            return self.job(*self.arguments)

    class Pool:
        workers, deaths, submit = 2, (ChildProcessError,), Job
        recover = close = lambda self: None

    monkeypatch.setattr(runner, "LocalPool", lambda workers: Pool())
    summary = gridsim.run(small(20), tmp_path / "a.h5", workers=2)
    assert summary.failed == 1 and "case 5: its worker died" in summary.first_error
    assert "pending" not in statuses(tmp_path / "a.h5")


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_corpus(unbroken, assert_same, tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None}
    # With no dashboard the scheduler still serves HTTP, which must stay on loopback too.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, scheduler_kwargs=scheduler, **local
        ) as cluster,
    ):
        victims = [psutil.Process(next(iter(cluster.workers.values())).pid)]
        summary = gridsim.run(
            unbroken[0],
            tmp_path / "a.h5",
            scheduler=cluster.scheduler_address,
            progress=lambda done: victims and victims.pop().kill(),
        )
    assert not victims and (summary.workers, summary.failed) == (2, 0)
    assert_same(tmp_path / "a.h5", unbroken[1])


def test_the_exit_status_tells_of_failed_cases_after_a_resume_too(command):
    settings = ["campaign.cases=8", "campaign.vary.line.SR.length_km={choice=[60,180]}"]
    arguments = ["run", "fault_campaign", *(f"--set={each}" for each in settings)]
    for extra in ([], ["--resume"]):
        status, out, _ = command(*arguments, *extra)
        assert status == 1 and "beyond line SR" in out and ("Resumed: 8" in out) == bool(extra)
