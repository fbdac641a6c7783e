"""A GTFS feed among a dataset's files."""

from ...labels import Label, list_of
from ...readers import gtfs
from ...readers.archives import unpack
from ...steps.datasets import Dataset
from ...steps.step import Step


def feed_of(step: Step, settings: Dataset) -> gtfs.Feed | None:
    if not gtfs.is_feed(files := unpack(step.files)):
        return None
    feed = gtfs.read_feed(files, settings.encoding)
    if feed.left_out:
        message = Label(
            "feed_left_out",
            "Left out of the feed: {left_out}.",
            left_out=list_of(feed.left_out),
        )
        step.note("warning", "feed_left_out", message, caveat="left_out")
    return feed
