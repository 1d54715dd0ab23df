"""One problem across the processes of a `distributed` cluster."""

import _thread
import os
import signal
import threading
import time
from functools import partial

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from cluster_support import DISTANCES, assert_close, in_blocks, in_partitions, problem, sample
from scipy import sparse

import normsol
from normsol._clusters import schedulers

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings("error:.*gathered")

FRAME, TOTALS = sample()


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        memory_limit="1GB",
        local_directory=tmp_path_factory.mktemp("workers"),
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )
    with cluster, distributed.Client(cluster) as client:
        yield client


def wait_until(condition):
    for _ in range(3000):
        if condition():
            return
        time.sleep(0.01)
    pytest.fail("it never came to pass")


def assert_nothing_is_left(client):
    wait_until(lambda: not client.cluster.scheduler.tasks)


@pytest.mark.parametrize(
    ("distance", "chunk"), list(zip(DISTANCES, [None, sparse.csc_matrix, None], strict=True))
)
def test_an_array_as_in_memory(client, distance, chunk):
    arguments = problem(4, distance)
    result = normsol.solve(**in_blocks(arguments, chunk=chunk))
    assert result.status == "optimal"
    assert_close(result.x, normsol.solve(**arguments).x)
    assert_nothing_is_left(client)


def test_a_conflict_as_in_memory(client):
    arguments = {"A": np.arange(400.0)[np.newaxis], "b": 1e6, "ub": 2}
    assert normsol.solve(**in_blocks(arguments, ())).explain() == normsol.solve(**arguments).explain()


def test_a_frame_that_the_workers_hold_already(client):
    data = in_partitions(FRAME).persist()
    result = normsol.calibrate(data, TOTALS, "d", bounds=(0.895, 1.502))
    expected = normsol.calibrate(FRAME, TOTALS, "d", bounds=(0.895, 1.502))
    pd.testing.assert_series_equal(result.x.compute(), expected.x, rtol=1e-7)
    pd.testing.assert_frame_equal(result.totals, expected.totals, rtol=1e-7)


def test_nan_in_one_partition(client):
    frame = FRAME.copy()
    frame.loc[2000, "income"] = np.nan
    with pytest.raises(
        ValueError, match="partition 5: column 'income' has a missing value, nan, in row 2000"
    ):
        normsol.calibrate(in_partitions(frame), TOTALS, "d")
    assert_nothing_is_left(client)


def test_parquet_files_beyond_the_room_are_read_again_and_not_held(client, tmp_path, monkeypatch):
    dd.from_pandas(FRAME, 10).to_parquet(tmp_path)
    held = []

    def note(_):
        tasks = list(client.cluster.scheduler.tasks.values())
        held.append(sum(task.prefix.name == "normsol-block" for task in tasks))

    roomy = normsol.calibrate(dd.read_parquet(tmp_path), TOTALS, "d", callback=note)
    assert set(held) == {10}
    assert_nothing_is_left(client)
    held.clear()
    monkeypatch.setattr(schedulers, "_room", lambda limit, used: 14_000)  # on each, for two partitions
    tight = normsol.calibrate(dd.read_parquet(tmp_path), TOTALS, "d", callback=note)
    assert set(held) == {4}
    np.testing.assert_array_equal(tight.u, roomy.u)
    assert_close(tight.x, normsol.calibrate(FRAME, TOTALS, "d").x)


def test_arrays_beyond_the_room(client, monkeypatch):
    monkeypatch.setattr(schedulers, "_room", lambda limit, used: 0)
    assert_close(normsol.solve(**in_blocks(problem())).x, normsol.solve(**problem()).x)


@pytest.fixture
def stuck(client, tmp_path):
    """A frame whose partitions cannot be read until the test ends, and a way to list those begun."""
    gate, begun = tmp_path / "gate", tmp_path / "begun"
    begun.mkdir()
    frame = FRAME.iloc[:50]

    def read(number):
        (begun / str(number)).touch()
        while not gate.exists():
            time.sleep(0.01)
        return frame

    yield (
        dd.from_map(read, range(30), meta=frame.iloc[:0], enforce_metadata=False),
        partial(os.listdir, begun),
    )
    try:
        assert_nothing_is_left(client)
    finally:
        gate.touch()


def test_the_time_limit_cancels_a_pass(stuck):
    data, _ = stuck
    assert normsol.calibrate(data, {}, size=9, time_limit=0.3).status == "time_limit"


def test_ctrl_c_cancels_a_pass(stuck):
    data, begun = stuck
    main = threading.main_thread().ident

    def interrupt():
        wait_until(begun)
        signal.pthread_kill(main, signal.SIGINT) if os.name == "posix" else _thread.interrupt_main()

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            normsol.calibrate(data, {}, size=9)
    finally:
        signal.signal(signal.SIGINT, handler)


def test_a_worker_killed_in_mid_solve(client):
    data, options = in_partitions(FRAME), {"distance": "entropy", "bounds": (0.895, 1.502)}
    undisturbed = normsol.calibrate(data, TOTALS, "d", **options)
    before = client.run(os.getpid)

    def kill(row):
        if row.iteration == 1:
            holders = [each for key, each in client.who_has().items() if "normsol-block" in str(key)]
            os.kill(before[holders[-1][0]], getattr(signal, "SIGKILL", signal.SIGTERM))

    result = normsol.calibrate(data, TOTALS, "d", **options, callback=kill)
    assert result.status == "optimal"
    assert result.iterations > 1
    assert set(before) - set(client.nthreads())
    np.testing.assert_array_equal(result.u, undisturbed.u)
    assert_close(result.x, normsol.calibrate(FRAME, TOTALS, "d", **options).x)
