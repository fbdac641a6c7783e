"""Say when to try again. Downloads, polls, messages, runs and restarts all wait by this rule."""

import time
from collections.abc import Callable
from typing import TypeVar

import tenacity

Result = TypeVar("Result")


class Backoff(tenacity.wait_exponential):
    """The wait doubles with each failure, unless the error has a longer `wait_s` of its own."""

    def __init__(self, first_s: float, longest_s: float) -> None:
        super().__init__(multiplier=first_s, min=first_s, max=longest_s)

    def __call__(self, retry_state: tenacity.RetryCallState) -> float:
        error = retry_state.outcome and retry_state.outcome.exception()
        return self.wait_s(retry_state.attempt_number, error)

    def wait_s(self, failures: int, error: object = None) -> float:
        """Return the wait after so many failures, for a queue that does other work meanwhile."""
        state = tenacity.RetryCallState(tenacity.Retrying(), None, (), {})
        state.attempt_number = failures
        return max(super().__call__(state), getattr(error, "wait_s", 0.0))

    def retried(
        self,
        attempt: Callable[[], Result],
        retries: int,
        may_pass: Callable[[BaseException], bool],
        sleep: Callable[[float], None] = time.sleep,
    ) -> Result:
        """Return the attempt's result, or raise its last error."""
        stop, retry = (
            tenacity.stop_after_attempt(retries + 1),
            tenacity.retry_if_exception(may_pass),
        )
        return tenacity.Retrying(sleep, stop, self, retry, reraise=True)(attempt)
