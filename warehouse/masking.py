"""Earlier releases recorded a `url` with its key. What is read from their runs has it masked."""

import json
from collections.abc import Callable

from ..data_contracts import audit
from ..readers.masking import masked, masked_text, masked_within


def _settings(text: str) -> str:
    settings = json.loads(text)
    if not (url := settings.get("url")):
        return text
    return json.dumps(settings | {"url": masked(url)}, ensure_ascii=False)


# By table and column.
MASKS: dict[str, dict[str, Callable[[str], str]]] = {
    audit.RUNS.table: {"study_text": masked_text, "error": masked_within},
    audit.RUN_STEPS.table: {"settings": _settings},
    audit.LINEAGE_STEPS.table: {"settings": _settings},
    audit.PROBLEMS.table: {"message": masked_within},
}
