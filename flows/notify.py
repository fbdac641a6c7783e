"""Tell those whom a study names, through Prefect's notification blocks.

The warehouse is the record, so nothing that goes wrong here changes how a run ended.
"""

import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..data_contracts import audit
from ..engine.paths import state_folder, study_path, warehouse_of
from ..engine.refresh import Refresh
from ..engine.study_file import read_study_file
from ..engine.unattended import News, Recipient
from ..problems import InputError, OperationError
from ..warehouse import history
from ..warehouse.history import Recorded
from ..warehouse.storage import Storage
from .server import has_standing_server, quiet_console

Warn = Callable[[str], None]
_WAITS_S = 1, 3
_MOST_LINES = 20


@contextmanager
def telling(study: Path, warehouse: Path | None, warn: Warn) -> Iterator[list[Refresh]]:
    """Of a refresh that fails or crosses a threshold. The block puts its job in the list."""
    jobs: list[Refresh] = []
    error = None
    try:
        yield jobs
    except Exception as failure:
        error = (jobs[0].error if jobs else None) or str(failure)
        raise
    finally:
        try:
            _tell_of_run(study_path(study), warehouse_of(study, warehouse), jobs, error, warn)
        except Exception as failure:
            warn(f"Nobody could be told of the run: {type(failure).__name__}.")


def tell(
    recipients: Mapping[str, Recipient],
    storage: Storage,
    news: News,
    subject: str,
    lines: list[str],
    warn: Warn,
) -> None:
    more = [f"And {len(lines) - _MOST_LINES:,} more."] * (len(lines) > _MOST_LINES)
    body = "\n".join([*lines[:_MOST_LINES], *more])
    for name, recipient in recipients.items():
        if news in recipient.when and (fault := _sent(recipient, storage, news, subject, body)):
            warn(f"notify.{name} was not told: {fault}.")


def unset_variables(recipients: Mapping[str, Recipient]) -> Iterator[str]:
    for name, recipient in recipients.items():
        if recipient.webhook and not os.environ.get(recipient.webhook, "").strip():
            yield f"notify.{name} can't be told: the variable {recipient.webhook} is not set."


def _tell_of_run(
    study: Path, storage: Storage, jobs: list[Refresh], error: str | None, warn: Warn
) -> None:
    title, recipients = _recipients(study, storage)
    job = jobs[0] if jobs else None
    if not recipients or (job and job.repeat):  # whoever had to hear has heard
        return
    run = f"run {job.run_id}" if job and job.run_id else "a refresh"
    if error is not None:
        tell(recipients, storage, "failure", f"{title}: {run} failed", error.splitlines(), warn)
    elif job and job.run_id:
        with storage.reading() as connection:
            recorded = Recorded(connection, job.run_id)
            crossed, status = recorded.rows(audit.CROSSINGS), recorded.summary["status"]
        if crossed:
            subject = f"{title}: {run} crossed a threshold, and is {status}"
            lines = [f"{row['threshold']}: {row['message']}." for row in crossed]
            tell(recipients, storage, "threshold", subject, lines, warn)
        else:
            for message in unset_variables(recipients):
                warn(message)


def _recipients(study: Path, storage: Storage) -> tuple[str, dict[str, Recipient]]:
    """A study that is broken must be able to say so, if need be as the last sound one would."""
    content = read_study_file(study).content
    if not isinstance(content, dict):
        with suppress(InputError), storage.reading() as connection:
            content = read_study_file(study, history.chosen(connection, None).summary["study_text"])
            content = content.content
    content, found = content if isinstance(content, dict) else {}, {}
    for name, given in content["notify"].items() if isinstance(content.get("notify"), dict) else ():
        with suppress(ValidationError):  # which the run has reported
            found[name] = Recipient.model_validate(given)
    return str(content.get("name") or study.resolve().parent.name), found


def _sent(recipient: Recipient, storage: Storage, news: News, subject: str, body: str) -> str:
    """What went wrong, if anything did, in words that can't hold the address."""
    fault = ""
    for wait_s in (0, *_WAITS_S):
        time.sleep(wait_s)
        try:
            block = _block(recipient, storage, news)
            with block.raise_on_failure():
                block.notify(body, subject)
        except OperationError as error:
            return str(error)
        except Exception as error:
            status = getattr(getattr(error, "response", None), "status_code", None)
            fault = f"it answered {status}" if status else f"it failed ({type(error).__name__})"
            if status and status < 500 and status != 429:
                break
        else:
            return ""
    return fault


def _block(recipient: Recipient, storage: Storage, news: News) -> Any:
    address = os.environ.get(recipient.webhook or "", "").strip()
    if recipient.webhook and not address.startswith(("http://", "https://")):
        raise OperationError(f"the variable {recipient.webhook} holds no http or https address")
    if recipient.block and not has_standing_server(state_folder(storage)):
        raise OperationError("a block needs a standing Prefect server, and there is none")
    quiet_console()
    from prefect.blocks import notifications
    from prefect.blocks.core import Block
    from prefect.types import SecretDict

    if recipient.block:
        try:
            return Block.load(recipient.block)
        except ValueError:
            raise OperationError(f"the Prefect server has no block {recipient.block}") from None
    return notifications.CustomWebhookNotificationBlock(
        name="quakeline",
        url="{{address}}",
        secrets=SecretDict({"address": address}),
        json_data={"text": "{{subject}}\n{{body}}", "subject": "{{subject}}", "event": news},
    )
