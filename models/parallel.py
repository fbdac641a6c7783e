"""Spread chunks of work over threads, or a cluster.

Callers cut their work without regard to the number of workers and combine results in order, so
that the number of workers can't change a figure.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Protocol, TypeVar

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")
Progress = Callable[[str, float], None]
_thread = threading.local()


class Cluster(Protocol):
    def map(self, work: Callable[[Chunk], Result], chunks: Sequence[Chunk]) -> Iterator[Result]:
        """Yield the result of `work` on each chunk, in their order. Both must pickle."""
        ...


@dataclass(frozen=True)
class Workers:
    count: int = 1
    progress: Progress = lambda label, fraction: None
    cluster: Cluster | None = None
    turns: AbstractContextManager[object] | None = None  # shared by steps that run side by side

    def spread(self, work: Callable[[Chunk], Result], chunks: Sequence[Chunk]) -> Iterator[Result]:
        """Run `map` on the cluster if there is one. So `work` must pickle, and change nothing."""
        return (self.cluster or self).map(work, chunks)

    def map(self, work: Callable[[Chunk], Result], chunks: Iterable[Chunk]) -> Iterator[Result]:
        """Yield results in the order of the chunks. Few are in hand at once, which bounds memory.

        It runs on `count` threads, at most 2 × `count` + 1 chunks ahead; called from within a
        chunk, it runs in that thread.
        """
        # A chunk that waited for others could wait for ever.
        if getattr(_thread, "has_turn", False):
            yield from map(work, chunks)
            return

        def in_turn(chunk: Chunk) -> Result:
            _thread.has_turn = True
            with self.turns or nullcontext():
                return work(chunk)

        with ThreadPoolExecutor(self.count) as pool:
            running: deque[Future[Result]] = deque()
            for chunk in chunks:
                running.append(pool.submit(in_turn, chunk))
                if len(running) > 2 * self.count:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()


SERIAL = Workers()
