"""An agency's feed and a webhook, as real servers on loopback, and a study that follows them."""

import hashlib
import json
import threading
import time
from contextlib import contextmanager
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from bulletins import example_study
from quakeline.flows.journal import Journal
from quakeline.warehouse.storage import Storage
from support import Study, in_this_process

EVENT = "20250304053000"
SECRET = "T0SECRET9path"


class _Quiet(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass


class Agency(_Quiet):
    """Answers with the server's `pages`, of which a number is a status."""

    def do_GET(self):
        body = self.server.pages.get(self.path, 404)
        tag = f'"{hashlib.sha256(str(body).encode()).hexdigest()}"'
        status = (
            body if isinstance(body, int) else 304 if self.headers["If-None-Match"] == tag else 200
        )
        self.server.asked.append((self.path, status))
        data = body.encode() if status == 200 else b""
        self.send_response(status)
        for header in {
            "ETag": tag,
            "Content-Length": len(data),
            "Retry-After": 90 * (status == 429),
        }.items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(data)


class Hook(_Quiet):
    """Answers with the next of `statuses`, and then with `status`. `heard` is what it accepted."""

    def do_POST(self):
        server, body = self.server, self.rfile.read(int(self.headers["Content-Length"]))
        status = server.statuses.pop(0) if server.statuses else server.status
        if len(body) == int(self.headers["Content-Length"]):  # unless its sender was killed
            kept = server.beats if self.path == "/beat" else server.heard
            (kept if status == 200 else server.refused).append(json.loads(body))
        self.send_response(status)
        self.end_headers()


@contextmanager
def listening(handler, **state):
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        vars(server).update(state, url=f"http://127.0.0.1:{server.server_port}")
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()


def atom(links, built_ago_s=0, oldest_ago_s=86_400):
    """Besides these it has a forecast, by whose time a reader knows how far back it goes."""

    def updated(ago_s):
        return f"<updated>{datetime.fromtimestamp(time.time() - ago_s, UTC).isoformat()}</updated>"

    entries = "".join(
        f"<entry><title>震源・震度に関する情報</title><id>{link}</id><link href='{link}'/></entry>"
        for link in links
    )
    other = f"<entry><title>降灰予報（定時）</title>{updated(oldest_ago_s)}</entry>"
    return (
        f"<feed xmlns='http://www.w3.org/2005/Atom'>{updated(built_ago_s)}{entries}{other}</feed>"
    )


def issue(agency, *contents, listed=True):
    """All in one change of the feed. Returns the path of the last."""
    for content in contents:
        agency.links.append(path := f"/{len(agency.links)}.xml")
        agency.pages[path] = content
    if listed:
        agency.pages["/feed"] = atom(agency.links)
    return path


def following(folder, agency):
    study = example_study(folder)
    study.content["models"]["last_time"]["occurred_at"] = "2019-06-01 14:00"
    feed = {"url": f"{agency.url}/feed", "path": None, "every_s": 0.2, "languages": "en"}
    study.content["feed"] |= feed | {"analyses": "road_network"}
    study.content["feed"]["set"] = {"road_network": {"samples": 50}}
    del study.content["analyses"]["road_network"]["ground_failure"]  # which takes longer
    return study.save()


def poll(study, status=0):
    done = in_this_process("follow", study.save().folder, "--once")
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def of(study, event=EVENT):
    return Study(study.folder / "earthquakes" / event)


def report(study, event=EVENT):
    return (of(study, event).folder / "report.html").read_text("utf-8")


def followed(study):
    return sorted(path.name for path in study.folder.glob("earthquakes/[!.]*"))


def journal_of(study):
    return Journal(Storage(study.warehouse))


def status(study):
    done = in_this_process("status", study.folder, "--format", "json")
    found = json.loads(done.stdout)
    assert done.returncode == (not found["well"])
    return found


def codes(hook):
    """Of the messages, as a receiver that drops repeats has them."""
    return [message["code"] for message in {one["id"]: one for one in hook.heard}.values()]
