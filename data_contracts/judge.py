"""Great Expectations, which takes seconds to import, and so is imported only when it is needed."""

import os
import threading
from collections.abc import Sequence
from functools import cache
from typing import Any

import pandas as pd

from ..importing import deferred

os.environ["GX_ANALYTICS_ENABLED"] = "false"

# These take a third of the time, and serve only expectations that no contract has.
with deferred("altair", "scipy.stats"):
    import great_expectations as gx
    from great_expectations.expectations.registry import get_expectation_impl

_ONE_AT_A_TIME = threading.Lock()  # its context holds the batch in hand


def expectation(name: str, **arguments: Any) -> Any:
    return get_expectation_impl(name)(**arguments)


def judge(
    batch: pd.DataFrame, table: str, wanted: Sequence[tuple[str, dict[str, Any]]], form: str
) -> list[Any]:
    """Run expectations, given by their names and arguments, and return their results in order."""
    if not wanted:
        return []
    detail = {
        "result_format": form,
        "partial_unexpected_count": 0,
        "return_unexpected_index_query": False,
    }
    with _ONE_AT_A_TIME:
        batches = _batches()  # expectations are built against the context
        expectations = [
            expectation(name, **arguments, meta={"position": position})
            for position, (name, arguments) in enumerate(wanted)
        ]
        suite = gx.ExpectationSuite(name=table, expectations=expectations)
        report = batches.get_batch({"dataframe": batch}).validate(suite, result_format=detail)
    # Results come back in another order.
    return sorted(report.results, key=lambda result: result.expectation_config.meta["position"])


@cache
def _batches() -> Any:
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = {"globally": False}
    asset = context.data_sources.add_pandas("quakeline").add_dataframe_asset("table")
    return asset.add_batch_definition_whole_dataframe("whole")
