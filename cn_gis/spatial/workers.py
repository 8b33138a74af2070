"""Running tasks, on threads or on a Dask cluster, with results in the order of the tasks."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from cn_gis.errors import InputError
from cn_gis.spatial.layers.rasters import Handles

if TYPE_CHECKING:
    from distributed import Client

T = TypeVar("T")
#: A Dask scheduler's address, or a client of one.
Scheduler: TypeAlias = "str | Client"
#: A task is called with the open rasters of the process that runs it.
Task = Callable[[Handles], T]

MOST_WORKERS = 256
_CONNECT_S = 10


@dataclass(frozen=True)
class Workers:
    threads: int
    #: Without it, tasks run on threads.
    scheduler: Scheduler | None = None

    @classmethod
    def of(cls, threads: int | None, scheduler: Scheduler | None = None) -> Workers:
        if threads is None:
            usable = getattr(os, "sched_getaffinity", None)
            threads = min(len(usable(0)) if usable else os.cpu_count() or 1, 16)
        if not 1 <= threads <= MOST_WORKERS:
            raise InputError(f"--workers must be from 1 to {MOST_WORKERS}, not {threads}.")
        return cls(threads, scheduler)

    def run(self, lots: Iterable[list[Task[T]]]) -> Generator[T, None, None]:
        """Results in order, so that sums do not depend on who finished first.

        On a cluster each lot is one message, which holds once what its tasks share. Few tasks
        are in flight at a time, which bounds memory. Close the iterator to cancel.
        """
        if self.scheduler is None:
            with (
                closing(Handles(self.threads)) as handles,
                ThreadPoolExecutor(self.threads) as pool,
            ):
                started = (pool.submit(task, handles) for lot in lots for task in lot)
                yield from in_order(started, 2 * self.threads + 1)
        else:
            with _client(self.scheduler) as client:
                futures = (_submit(client, lot) for lot in lots)
                ahead = 3 * max(sum(client.nthreads().values()), 2)
                with closing(in_order(futures, ahead)) as answers:
                    yield from chain.from_iterable(answers)


def in_order(futures: Iterable[Any], ahead: int) -> Generator[Any, None, None]:
    pending: deque[Any] = deque()
    try:
        for future in futures:
            pending.append(future)
            if len(pending) >= ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def _submit(client: Client, lot: list[Task[T]]) -> Any:
    import dask

    # The polygons are meant to travel with the task, since no other task needs them.
    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1GB"}):
        return client.submit(partial(_run_lot, lot), pure=False)


def _run_lot(lot: list[Task[T]]) -> list[T]:
    with closing(Handles()) as handles:
        return [task(handles) for task in lot]


@contextmanager
def _client(scheduler: Scheduler) -> Iterator[Any]:
    if not isinstance(scheduler, str):
        yield scheduler
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("--scheduler needs Dask. Install the extra: cn-gis[dask].") from error
    try:
        client = Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler}. Start one, or leave out --scheduler."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError as error:
            raise InputError(
                f"The --scheduler at {scheduler} has no workers. Start some."
            ) from error
        yield client
