"""OpenQuake's event-based risk, in its own environment. Takes job files; JSON goes to stdout.

The last job is the one reported. Those before it load the compiled code.
"""

import json
import os
import resource
import sys
import tempfile
import time
from importlib.metadata import version
from pathlib import Path

import zmq

LOOPBACK, EVERY_INTERFACE = "tcp://127.0.0.1:", "tcp://0.0.0.0:"
_bind = zmq.Socket.bind


def bind_to_loopback(socket: zmq.Socket, address: str) -> object:
    """OpenQuake unpickles whatever reaches its result socket, and has no setting for its host."""
    address = address.replace(EVERY_INTERFACE, LOOPBACK)
    if not address.startswith(LOOPBACK):
        raise SystemExit(f"refused to bind {address}, which is not loopback")
    return _bind(socket, address)


def confine(folder: Path) -> None:
    """Keep OpenQuake to this process, that folder and loopback. Call before importing it."""
    if not version("openquake.engine").startswith("3.26."):
        raise SystemExit("only OpenQuake 3.26 is known to open all its sockets through pyzmq")
    zmq.Socket.bind = bind_to_loopback
    settings = folder / "openquake.cfg"
    settings.write_text(
        f"[dbserver]\nhost = 127.0.0.1\nfile = {folder / 'db.sqlite3'}\n"
        f"[directory]\ncustom_tmp = {folder}\n"
    )
    for name in [name for name in os.environ if name.startswith("OQ_")]:
        del os.environ[name]
    os.environ.update(
        CI="true", OQ_DISTRIBUTE="no", OQ_DATADIR=str(folder), OQ_CONFIG_FILE=str(settings)
    )

    from openquake.baselib import zeromq

    with zeromq.context.socket(zmq.PULL) as unbound:
        if type(unbound).bind is not bind_to_loopback:
            raise SystemExit("OpenQuake's sockets can't be held to loopback")


def calculate(job: str) -> dict[str, object]:
    from openquake.calculators.base import run_calc

    began = time.process_time()
    store = run_calc(job).datastore
    cpu_s = time.process_time() - began
    max_rss = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss

    events = store.read_df("events", "id")
    # Events with no loss have no row.
    loss = store.read_df("risk_by_event", "event_id").loss.astype(float)
    by_rupture = loss.reindex(events.index, fill_value=0).groupby(events.rup_id)
    return {
        "cpu_s": cpu_s,
        "max_rss": max_rss,
        "sites": len(store["sitecol"]),
        "draws": by_rupture.size().tolist(),
        "mean_loss": by_rupture.mean().tolist(),
        "loss_sd": by_rupture.std().tolist(),
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        confine(Path(scratch))

        from openquake.commonlib import logs

        logs.dbcmd("upgrade_db")
        results = [calculate(job) for job in sys.argv[1:]]
    print(json.dumps(results[-1]))
