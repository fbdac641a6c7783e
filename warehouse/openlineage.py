"""Describe a run as OpenLineage events (specification 2-0-2), with a job for each step."""

import uuid
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC
from pathlib import PurePath
from typing import Any
from urllib.parse import urlsplit

from .. import __version__
from ..data_contracts import audit
from .account import Record
from .history import Recorded

_SPEC = "https://openlineage.io/spec"
_CORE = f"{_SPEC}/2-0-2/OpenLineage.json#/$defs"
_PRODUCER = f"urn:quakeline:{__version__}"
_ENDINGS = {"done": "COMPLETE", "failed": "FAIL", "skipped": "ABORT"}


def events(run: Recorded, names: Sequence[str], warehouse: PurePath) -> Iterator[Record]:
    """Times are the run's, since a reused step has none of its own."""
    summary = run.summary
    tables, notes = run.rows(audit.STEP_TABLES), run.rows(audit.NOTES)
    expectations = run.rows(audit.EXPECTATIONS)

    def datasets(name: str, facets: str, facet: Callable[[Record], Record]) -> list[Record]:
        # Several steps can fill one table, and each one's rows have a lineage of their own.
        return [
            {
                "namespace": f"duckdb:{warehouse.as_posix()}",
                "name": f"{table['table_name']}/{name}",
                "facets": {"version": _version(run.steps[name]["fingerprint"])},
                facets: facet(table),
            }
            for table in tables
            if table["name"] == name
        ]

    def checks(table: Record) -> Record:
        assertions = [
            {"assertion": row["expectation"], "description": row["rule"], "success": row["success"]}
            for row in expectations
            if (row["name"], row["table_name"]) == (table["name"], table["table_name"])
        ]
        facet = _facet("DataQualityAssertionsDatasetFacet", "1-1-0", assertions=assertions)
        return {"dataQualityAssertions": facet}

    def size(table: Record) -> Record:
        facet = _facet("OutputStatisticsOutputDatasetFacet", "1-0-2", rowCount=table["row_count"])
        return {"outputStatistics": facet}

    began, ended = (
        summary[key].replace(tzinfo=UTC).isoformat() for key in ("started_at", "finished_at")
    )
    for name in names:
        step = run.steps[name]
        step_facet = {
            "_producer": _PRODUCER,
            "_schemaURL": f"{_CORE}/RunFacet",
            "runNumber": run.run_id,
            "runStatus": summary["status"],
            **{key: step[key] for key in ("kind", "fingerprint", "reused")},
            "codeSha256": step["code_sha256"],
            "settings": run.settings(name),
            "notes": _of_step(notes, name, "level", "code", "message"),
            "expectations": _of_step(expectations, name, "table_name", "rule", "success"),
        }
        event = {
            "producer": _PRODUCER,
            "schemaURL": f"{_CORE}/RunEvent",
            "job": {"namespace": f"quakeline:{summary['study'] or warehouse.name}", "name": name},
            "run": {
                "runId": str(uuid.uuid5(uuid.NAMESPACE_URL, f"{began}/{run.run_id}/{name}")),
                "facets": {"quakeline_step": step_facet},
            },
            "inputs": [
                *map(_file, run.files.get(name, [])),
                *(d for other in run.reads(name) for d in datasets(other, "inputFacets", checks)),
            ],
        }
        made = datasets(name, "outputFacets", size)
        yield {"eventType": "START", "eventTime": began, **event}
        yield {"eventType": _ENDINGS[step["status"]], "eventTime": ended, **event, "outputs": made}


def _of_step(rows: list[Record], name: str, *keys: str) -> list[Record]:
    return [{key: row[key] for key in keys} for row in rows if row["name"] == name]


def _file(row: Record) -> Record:
    origin = row["origin"] or row["path"]
    address = urlsplit(origin)
    remote = address.scheme in ("http", "https")
    return {
        "namespace": f"{address.scheme}://{address.netloc}" if remote else "file",
        "name": address.path if remote else origin,
        "facets": {"version": _version(f"sha256:{row['sha256']}")},
    }


def _version(version: str) -> Record:
    return _facet("DatasetVersionDatasetFacet", "1-0-1", datasetVersion=version)


def _facet(name: str, version: str, **content: Any) -> Record:
    address = f"{_SPEC}/facets/{version}/{name}.json#/$defs/{name}"
    return {"_producer": _PRODUCER, "_schemaURL": address, **content}
