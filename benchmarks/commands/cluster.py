"""Calibration on a cluster of two workers on this machine: time, passes, traffic and memory. Needs Linux.

    python -m benchmarks.commands.cluster speed      # 1e7 records, beside the same call in memory
    python -m benchmarks.commands.cluster memory     # Parquet files of four times the workers' memory

`speed` starts from a frame that the workers hold, and both times include the computing of the new weights.
`memory` writes its files to the folder for temporary files, and removes them.
Processor time and the traffic between workers are for one pass. The scheduler's time includes the client's.
"""

import argparse
import math
import resource
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import dask.dataframe as dd
import numpy as np
import pandas as pd
from distributed import Client, LocalCluster, wait
from distributed.diagnostics.plugin import SchedulerPlugin

import normsol
from benchmarks.measure import timed
from benchmarks.report import duration, machine, table, table_row

_WORKERS = 2
_LEVELS = {"sex": 2, "age": 18, "region": 20, "education": 6}
_BOUNDS = (0.6, 1.6)


def partition(number: int, count: int, amounts: int) -> pd.DataFrame:
    """Return records with categories, some numeric columns, design weights, and the true weights."""
    effects, rng = np.random.default_rng(0), np.random.default_rng([1, number])
    columns = {name: rng.integers(levels, size=count, dtype=np.int8) for name, levels in _LEVELS.items()}
    log_ratio = sum(effects.normal(0, 0.17, levels)[columns[name]] for name, levels in _LEVELS.items())
    design = rng.uniform(20, 100, count)
    numbers = {f"amount{k}": rng.exponential(1e4, count) for k in range(amounts)}
    weights = {"d": design, "truth": design * np.exp(log_ratio).clip(0.62, 1.58)}
    return pd.DataFrame(
        columns | numbers | weights, index=pd.RangeIndex(number * count, (number + 1) * count)
    )


def totals_of(frame: pd.DataFrame) -> dict[str, Any]:
    """Return what the true weights give."""
    totals: dict[str, Any] = {name: frame["truth"].groupby(frame[name]).sum() for name in _LEVELS}
    return totals | {name: frame["truth"] @ frame[name] for name in frame if name.startswith("amount")}


class Work(SchedulerPlugin):
    """Counts the tasks that go over a partition."""

    tasks = 0

    def transition(self, key: Any, start: str, finish: str, *_: Any, **__: Any) -> None:
        if (start, finish) == ("processing", "memory") and str(key[0]).startswith(
            ("normsol-pass", "normsol-read")
        ):
            self.tasks += 1


@contextmanager
def local_cluster(memory_limit: float) -> Iterator[Client]:
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    cluster = LocalCluster(
        n_workers=_WORKERS, threads_per_worker=1, memory_limit=int(memory_limit), **loopback
    )
    with cluster, Client(cluster) as client:
        yield client


def _usage(dask_worker: Any) -> tuple[int, int, float]:
    """Return a worker's bytes from other workers, its peak memory and its processor time."""
    used = resource.getrusage(resource.RUSAGE_SELF)
    peak = 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
    received = sum(each["total"] for each in dask_worker.transfer_incoming_log)
    return received, peak, used.ru_utime + used.ru_stime


def measure(
    client: Client, data: Any, totals: dict[str, Any], **options: Any
) -> tuple[Any, float, list[str]]:
    """Calibrate once. Return the result, its time, and cells for `_COSTS`."""
    client.cluster.scheduler.add_plugin(work := Work(), name="work")
    before, began = client.run(_usage), time.process_time()
    result, seconds = timed(lambda: normsol.calibrate(data, totals, "d", bounds=_BOUNDS, **options))
    scheduling, after = time.process_time() - began, client.run(_usage)
    client.cluster.scheduler.remove_plugin("work")
    if not result.success or set(before) != set(after):
        raise RuntimeError(
            f"the solve ended {result.status}, and {len(set(before) - set(after))} workers died"
        )
    moved, _, busy = (np.array(list(after.values())) - [before[worker] for worker in after]).sum(axis=0)
    passes = work.tasks / data.npartitions
    peak = max(usage[1] for usage in after.values())
    cells = [
        f"{passes:.0f}",
        duration(busy / passes),
        duration(scheduling / passes),
        f"{moved / passes / 1e3:.0f} kB",
        f"{peak / 1e6:.0f} MB",
    ]
    return result, seconds, [str(len(result.totals)), str(result.iterations), *cells]


_COSTS = ["totals", "steps", "passes", "workers' CPU", "scheduler's CPU", "traffic", "a worker's peak"]


def speed(records: int, partitions: int, repeats: int, distances: list[str]) -> None:
    print(table(["margins", "distance", *_COSTS, "cluster", "in memory", "ratio", "error in x"], []))
    make = partial(partition, count=records // partitions, amounts=2)
    frame = pd.concat(map(make, range(partitions)))
    mixed = totals_of(frame)
    categories = {name: mixed[name] for name in _LEVELS}
    with local_cluster(4e9) as client:
        data = dd.from_map(make, range(partitions), meta=frame.iloc[:0]).persist()
        wait(data)
        normsol.calibrate(data, {}, size=1)  # The workers import normsol.
        for name, totals in (("categories", categories), ("and 2 amounts", mixed)):
            for distance in distances:
                here, there = math.inf, math.inf
                for _ in range(repeats):
                    in_memory = partial(
                        normsol.calibrate, frame, totals, "d", bounds=_BOUNDS, distance=distance
                    )
                    expected, seconds = timed(lambda call=in_memory: call().x)
                    here = min(here, seconds)
                    result, seconds, costs = measure(client, data, totals, distance=distance)
                    x, more = timed(lambda lazy=result.x: _held(lazy))
                    there = min(there, seconds + more)
                error = np.abs(x.compute() / expected - 1).max()
                times = [duration(there), duration(here), f"{there / here:.2f}", f"{error:.0e}"]
                print(table_row([name, distance, *costs, *times]), flush=True)


def _held(lazy: Any) -> Any:
    wait(held := lazy.persist())
    return held


def memory(limit: float, times: float, count: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        size, files, totals = 0, 0, {}
        while size < times * _WORKERS * limit:
            frame, path = partition(files, count, amounts=4), Path(folder, f"part{files}.parquet")
            totals = {name: total + totals.get(name, 0) for name, total in totals_of(frame).items()}
            frame.drop(columns="truth").to_parquet(path, compression=None, use_dictionary=False)
            size, files = size + path.stat().st_size, files + 1
        print(
            f"{files * count:,} records in {files} files of {size / 1e6:,.0f} MB in all, every column in use"
        )
        print(f"{_WORKERS} workers, each limited to {limit / 1e6:.0f} MB\n")
        with local_cluster(limit) as client:
            result, seconds, costs = measure(client, dd.read_parquet(folder), totals)
        miss = np.abs(result.totals["achieved"] / result.totals["target"] - 1).max()
        print(table([*_COSTS, "time", "worst miss"], [[*costs, duration(seconds), f"{miss:.0e}"]]))


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    checks = parser.add_subparsers(dest="check", required=True)
    first, second = checks.add_parser("speed"), checks.add_parser("memory")
    first.add_argument("--records", type=float, default=1e7)
    first.add_argument("--partitions", type=int, default=10)
    first.add_argument("--repeats", type=int, default=2)
    first.add_argument("--distances", nargs="+", default=["squared", "entropy"])
    second.add_argument("--limit", type=float, default=4e8, help="bytes for each worker")
    second.add_argument("--times", type=float, default=4, help="the files' size over the limits' sum")
    second.add_argument("--records", type=float, default=4e5, help="in each file")
    given = parser.parse_args(arguments)
    print(machine(), end="\n\n")
    if given.check == "speed":
        speed(int(given.records), given.partitions, given.repeats, given.distances)
    else:
        memory(given.limit, given.times, int(given.records))


if __name__ == "__main__":
    main()
