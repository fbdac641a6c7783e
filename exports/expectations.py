"""Write contracts as Great Expectations suites, and a run's validation as its Data Docs."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC
from itertools import permutations
from pathlib import Path
from typing import Any

from ..data_contracts import audit
from ..data_contracts.contract import Contract, Rule
from ..data_contracts.judge import expectation, gx
from ..data_contracts.validation import IN_SET, NOT_NULL, OF_TYPE, Check, checks_of
from ..labels import phrase
from ..warehouse.account import Record
from ..warehouse.history import Recorded
from ..writing import drafts


def write_suites(contracts: Sequence[Contract], folder: Path) -> None:
    gx.get_context(mode="ephemeral")
    with drafts(*(folder / f"{contract.table}.json" for contract in contracts)) as paths:
        for contract, path in zip(contracts, paths, strict=True):
            text = json.dumps(suite_of(contract).to_json_dict(), ensure_ascii=False, indent=1)
            path.write_text(text + "\n", encoding="utf-8")


def suite_of(contract: Contract) -> Any:
    """Build a suite without derived columns, and without types, whose names vary by backend."""
    derived = {c.name for c in contract.columns if c.derived and contract.schema == "inputs"}
    expectations = [
        expectation(check.expectation, **check.arguments(), notes=check.rule)
        for check in checks_of(contract)
        if check.expectation != OF_TYPE and derived.isdisjoint(check.on)
    ]
    left_out = []
    for rule in contract.rules:
        forms = list(_as_expectations(rule)) if derived.isdisjoint(rule.columns) else []
        expectations += forms
        left_out += [rule.text] * (not forms)
    notes = f"{contract.grain}."
    if left_out:
        notes += f" Only Quakeline checks these rules: {'; '.join(left_out)}."
    columns = [column for column in contract.columns if column.name not in derived]
    meta = {
        "columns": [column.name for column in columns],
        "meanings": {column.name: column.comment for column in columns},
        "rules_left_out": left_out,
    }
    return gx.ExpectationSuite(contract.table, expectations=expectations, meta=meta, notes=notes)


def _as_expectations(rule: Rule) -> Iterator[Any]:
    from great_expectations.expectations.row_conditions import AndCondition, Column

    if rule.form == "all_or_none":
        for given, wanted in permutations(rule.columns, 2):
            where = Column(given).is_not_null()
            yield expectation(NOT_NULL, column=wanted, row_condition=where, notes=rule.text)
    elif rule.form == "any_of":
        first, *others = rule.columns
        empty = [Column(name).is_null() for name in others]
        where = AndCondition(conditions=empty) if others[1:] else empty[0]
        yield expectation(NOT_NULL, column=first, row_condition=where, notes=rule.text)
    elif rule.form in ("first_is_least", "last_is_least"):
        least, greatest = rule.columns[:: 1 if rule.form == "first_is_least" else -1]
        yield expectation(
            "expect_column_pair_values_a_to_be_greater_than_b",
            column_A=greatest,
            column_B=least,
            or_equal=True,
            ignore_row_if="either_value_is_missing",
            notes=rule.text,
        )


def write_data_docs(run: Recorded, contracts: Sequence[Contract], folder: Path) -> Path:
    """Write a page for each table of each step, even of a failed run, and return the index."""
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
