"""The queries behind the audit's views of lineage."""

from collections.abc import Mapping

from ..data_contracts import audit
from ..data_contracts.contract import Contract
from .sql import literal

# `upstream` is a JSON list, matched as text because a client may lack the JSON extension.
_STEPS = r"""
WITH RECURSIVE edges AS (
    SELECT s.run_id, s.name, u.name AS upstream
    FROM audit.run_steps s JOIN audit.run_steps u USING (run_id)
    WHERE list_contains(
        regexp_extract_all(s.upstream, '"((?:[^"\\]|\\.)*)"', 1),
        replace(replace(u.name, '\', '\\'), '"', '\"'))
), paths AS (
    SELECT run_id, name, name AS upstream, 0::BIGINT AS distance FROM audit.run_steps
    UNION
    SELECT p.run_id, p.name, e.upstream, p.distance + 1
    FROM paths p JOIN edges e ON e.run_id = p.run_id AND e.name = p.upstream
)
SELECT p.run_id, p.name, p.upstream, min(p.distance) AS distance,
    s.kind, s.fingerprint, s.settings, s.code_sha256
FROM paths p JOIN audit.run_steps s ON s.run_id = p.run_id AND s.name = p.upstream
GROUP BY ALL
"""
_BEHIND = """
SELECT l.name, l.upstream, t.* EXCLUDE (name)
FROM audit.lineage_steps l JOIN {} t ON t.run_id = l.run_id AND t.name = l.upstream
"""
_FILE_USES = """
FROM audit.lineage JOIN audit.step_tables USING (run_id, name) JOIN audit.runs USING (run_id)
WHERE status <> 'failed'
"""
_ARCHIVE = """
SELECT sha256, size_bytes, origin, licence, min(modified_at) AS modified_at,
    min(started_at) AS first_read_at, max(started_at) AS last_read_at
FROM audit.lineage JOIN audit.runs USING (run_id) WHERE origin IS NOT NULL GROUP BY ALL
"""


def lineage_views(stored_as: Mapping[str, str]) -> dict[Contract, str]:
    """In order of dependence. `stored_as` gives the table that lies beneath each one shown."""
    counts = " UNION ALL ".join(
        f"SELECT output_id, {literal(table)} AS table_name, count(*) AS row_count FROM {stored} "
        "GROUP BY output_id"
        for table, stored in stored_as.items()
    )
    return {
        audit.STEP_TABLES: f"FROM audit.run_steps JOIN ({counts}) USING (output_id)",
        audit.LINEAGE_STEPS: _STEPS,
        audit.LINEAGE_EXPECTATIONS: _BEHIND.format(audit.EXPECTATIONS.table),
        audit.LINEAGE_NOTES: _BEHIND.format(audit.NOTES.table),
        audit.FILE_USES: _FILE_USES,
        audit.ARCHIVE: _ARCHIVE,
    }
