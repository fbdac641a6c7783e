"""A run's validation as Great Expectations' Data Docs, from what the run recorded."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC
from pathlib import Path
from typing import Any

from ..data_contracts import audit
from ..data_contracts.checks import IN_SET, Check, checks_of
from ..data_contracts.contract import Contract
from ..data_contracts.judge import expectation, gx
from ..labels import phrase
from ..warehouse.account import Record
from ..warehouse.history import Recorded


def write_data_docs(run: Recorded, contracts: Sequence[Contract], folder: Path) -> Path:
    """A page for each table of each step, whether the run ended well or not. Returns the index."""
    from great_expectations.core import ExpectationSuiteValidationResult, RunIdentifier
    from great_expectations.data_context.types import resource_identifiers as ids

    context = gx.get_context(mode="ephemeral")
    for name in list(context.list_data_docs_sites()):
        context.delete_data_docs_site(name)
    store = {"class_name": "TupleFilesystemStoreBackend", "base_directory": str(folder.resolve())}
    site = {"class_name": "SiteBuilder", "store_backend": store, "show_how_to_buttons": False}
    site["site_index_builder"] = {"class_name": "DefaultSiteIndexBuilder"}
    context.add_data_docs_site("quakeline", site)

    checks = {(c.table, check.rule): check for c in contracts for check in checks_of(c)}
    by_table = defaultdict(list)
    for row in run.rows(audit.EXPECTATIONS):
        by_table[row["name"], row["table_name"]].append(row)
    began = run.summary["started_at"].replace(tzinfo=UTC)
    run_id = RunIdentifier(f"run {run.run_id}", began)
    for at, ((name, table), rows) in enumerate(by_table.items(), 1):
        results = [_result(row, checks.get((table, row["rule"]))) for row in rows]
        met = sum(row["success"] for row in rows)
        step = re.sub(r"[^\w-]", "_", name)  # it goes into a page's markup, and its path
        report = ExpectationSuiteValidationResult(
            success=met == len(rows),
            results=results,
            suite_name=table,
            statistics={
                "evaluated_expectations": len(rows),
                "successful_expectations": met,
                "unsuccessful_expectations": len(rows) - met,
                "success_percent": 100 * met / len(rows),
            },
            meta={
                "run_id": run_id,
                "expectation_suite_name": table,
                "great_expectations_version": gx.__version__,
                "active_batch_definition": {"data_asset_name": step},
                "batch_spec": {"data_asset_name": step},
            },
        )
        key = ids.ValidationResultIdentifier(
            ids.ExpectationSuiteIdentifier(table), run_id, f"{at}-{step}"
        )
        context.validation_results_store.set(key, report)
    context.build_data_docs()
    return folder / "index.html"


def _result(row: Record, check: Check | None) -> Any:
    from great_expectations.core import ExpectationValidationResult

    if check is None:  # a rule, which is judged as a column that marks the rows that break it
        check = Check(
            IN_SET, {"value_set": [False]}, (row["columns"] or "row",), phrase(row["rule"])
        )
    wanted = expectation(check.expectation, **check.arguments(), description=row["rule"])
    rows, failing = row["rows_checked"], row["rows_failing"]
    counts = {"element_count": rows, "unexpected_count": failing}
    counts["unexpected_percent"] = 100 * failing / max(rows, 1)
    return ExpectationValidationResult(
        success=row["success"],
        expectation_config=wanted.configuration,
        result=counts if check.on else {"observed_value": rows},
    )
