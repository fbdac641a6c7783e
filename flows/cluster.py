"""Send chunks of sampling to a Dask cluster. All that a worker needs travels with the work.

Chunks are not Prefect task runs. A worker would then have to reach the Prefect server, and hold its
key, and our own server listens on this machine alone.
"""

import math
import os
import pickle
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from ..engine.fingerprint import models_sha256
from ..models.parallel import Chunk, Result
from ..problems import OperationError

try:
    from prefect_dask import DaskTaskRunner
except ImportError as error:
    message = "--cluster needs an extra: pip install prefect-dask"
    raise OperationError(message) from error

_TASK_S = 10  # long enough to hide the cost of sending, short enough to lose
_MOST_RESULT_BYTES = 2**27
_REPLY_S = 30  # for the scheduler, which may be busy however short the patience for workers


def _sample(work: Callable, chunks: bytes) -> tuple[bytes, float]:
    """Compute a batch of chunks. We pickle them, since Dask would look through a list's items."""
    began = time.perf_counter()
    results = pickle.dumps([work(chunk) for chunk in pickle.loads(chunks)])
    return results, time.perf_counter() - began


def _unpack(work: bytes, sha256: str) -> Callable:
    return partial(_checked, pickle.loads(work), sha256)


def _checked(work: Callable[[Chunk], Result], sha256: str, chunk: Chunk) -> Result:
    """Check the versions at each chunk, since workers may join at any time."""
    if models_sha256() != sha256:
        raise OperationError("a worker has another version of Quakeline, numpy, scipy or numba")
    return work(chunk)


class DaskCluster:
    """Chunks are grouped into tasks by how long they take, which changes no chunk's result."""

    def __init__(self, runner: DaskTaskRunner, patience_s: float) -> None:
        self._runner, self._patience_s = runner, patience_s
        self._work: Callable | None = None
        self._sent: Any = None
        self._per_task: int | None = None

    def map(self, work: Callable[[Chunk], Result], chunks: Sequence[Chunk]) -> Iterator[Result]:
        try:
            yield from self._map(work, chunks)
        except Exception as error:
            cause = str(error) or type(error).__name__
            message = f"The cluster at {self._runner.address} failed: {cause.rstrip('.')}."
            raise OperationError(message) from error

    def _map(self, work: Callable[[Chunk], Result], chunks: Sequence[Chunk]) -> Iterator[Result]:
        if work != self._work:
            self._work, self._sent, self._per_task = work, self._send(work), None
        running: deque[tuple[Any, int]] = deque()
        start = 0
        while running or start < len(chunks):
            threads = self._threads()
            while start < len(chunks) and len(running) < 2 * threads:
                even = math.ceil(len(chunks) / threads)
                size = min(self._per_task or math.ceil(even / 16), even)
                batch = chunks[start : start + size]
                future = self._runner.client.submit(
                    _sample, self._sent, pickle.dumps(batch), pure=False
                )
                running.append((future, len(batch)))
                start += size
            future, count = running.popleft()
            results, seconds = self._result(future)
            fits = min(_TASK_S / max(seconds, 1e-6), _MOST_RESULT_BYTES / len(results))
            self._per_task = math.ceil(count * fits)
            yield from pickle.loads(results)

    def _send(self, work: Callable) -> Any:
        """Send it as a task, which the scheduler keeps. Scattered data dies with its worker."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._runner.client.submit(
                _unpack, pickle.dumps(work), models_sha256(), pure=False
            )

    def _result(self, future: Any) -> tuple[bytes, float]:
        while True:
            try:
                result: tuple[bytes, float] = future.result(timeout=1)
            except TimeoutError:
                self._threads()
            else:
                return result

    def _threads(self) -> int:
        """Count the workers' threads, and give up if none come. Dask itself would wait for ever."""
        client, deadline = self._runner.client, time.monotonic() + self._patience_s
        while not (threads := sum(client.nthreads(callback_timeout=_REPLY_S).values())):
            if time.monotonic() > deadline:
                raise OperationError(f"it has had no workers for {self._patience_s:g} s")
            time.sleep(0.2)
        return int(threads)


@contextmanager
def connected(address: str) -> Iterator[Callable[[], DaskCluster]]:
    """Each step makes a `DaskCluster` of its own, since that remembers the work last sent."""
    patience_s = float(os.environ.get("QUAKELINE_CLUSTER_PATIENCE_S") or 60)
    with DaskTaskRunner(address=address, client_kwargs={"timeout": _REPLY_S}) as runner:
        try:
            runner.client  # noqa: B018 (connects)
        except (OSError, ValueError) as error:
            raise OperationError(f"No Dask scheduler answers at {address}: {error}") from error
        yield partial(DaskCluster, runner, patience_s)
