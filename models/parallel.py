"""Spread chunks of work over threads, or a cluster.

Callers cut their work without regard to the number of workers and combine results in order, so
that the number of workers can't change a figure.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Protocol, TypeVar

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")
Progress = Callable[[str, float], None]


class Cluster(Protocol):
    def map(self, work: Callable[[Chunk], Result], chunks: Sequence[Chunk]) -> Iterator[Result]: ...


@dataclass(frozen=True)
class Workers:
    count: int = 1
    progress: Progress = lambda label, fraction: None
    cluster: Cluster | None = None

    def spread(self, work: Callable[[Chunk], Result], chunks: Sequence[Chunk]) -> Iterator[Result]:
        """`map`, on the cluster if there is one. So `work` must pickle, and change nothing."""
        return (self.cluster or self).map(work, chunks)

    def map(self, work: Callable[[Chunk], Result], chunks: Iterable[Chunk]) -> Iterator[Result]:
        """Results in the order of the chunks. Few are in hand at once, which bounds memory."""
        with ThreadPoolExecutor(self.count) as pool:
            running: deque[Future[Result]] = deque()
            for chunk in chunks:
                running.append(pool.submit(work, chunk))
                if len(running) > 2 * self.count:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()


SERIAL = Workers()
