"""Stations, kilometres and structures by kilometre post, on synthetic lines."""

import io
import zipfile

import pytest

from support import at, feature, layer, stations_at

STRETCHES = "select from_station, to_station, round(to_km, 2) from results.stretch_risk order by 3"
IN_ORDER = [("A", "B", 1.0), ("B", "C", 3.0)]


def line(study, stations=None, **settings):
    """It is drawn from its far end, in two pieces."""
    study.with_line_loss(stations="stations", samples=2, **settings)
    pieces = (feature([at(a), at(b)], line="North") for a, b in ((3, 2), (0, 2)))
    study.write("lines.geojson", layer(*pieces))
    return study.dataset("stations", "stations", "s.csv", stations or stations_at(A=0, B=1, C=3))


def with_structures(study, rows):
    study.dataset("k", "structures", "k.csv", "line,from_km,to_km,structure\n" + rows)
    return line(study, structures="k")


def test_kilometres_run_from_the_first_station_and_stretches_add_up(study):
    assert line(study).compute().rows(STRETCHES) == IN_ORDER
    loss = "select sum(annual_expected_loss) from results.{}"
    assert study.value(loss.format("stretch_risk")) == pytest.approx(
        study.value(loss.format("line_summary"))
    )
    assert line(study, first_station="C").compute().rows(STRETCHES) == [
        ("C", "B", 2),
        ("B", "A", 3),
    ]


def test_structures_go_by_the_railways_own_posts(study):
    with_structures(study, "North,10k200m,10k750m,高架橋\nNorth,12.5,13,tunnel\n")
    rows = "".join(
        "North,{},{},{},{}\n".format(n, *at(km), 10 + km)
        for n, km in zip("ABC", (0, 1, 3), strict=True)
    )
    study.write("s.csv", "line,station,lon,lat,km\n" + rows).compute()
    assert study.rows(
        "select structure, from_station, round(min(start_km), 2), round(sum(length_m)) "
        "from results.segment_risk where structure is not null group by all order by 3"
    ) == [("viaduct", "A", 10.2, 550), ("tunnel", "B", 12.5, 500)]


def test_stations_among_the_tracks_own_features_are_put_in_order(study):
    points = [feature(at(km, 20), "Point", name=n) for n, km in (("A", 0), ("C", 3), ("B", 1))]
    both = layer(feature([at(3), at(0)], name="North"), *points)
    line(study).write("lines.geojson", both).dataset("stations", "stations", "lines.geojson")
    assert study.compute().rows(STRETCHES) == IN_ORDER


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return buffer.getvalue()


def test_one_archive_in_the_layout_of_n02_gives_track_and_stations(study):
    named = {"N02_001": "12", "N02_002": "4", "N02_003": "北線", "N02_004": "北鉄道"}
    platforms = [
        feature([at(km - 0.05), at(km + 0.05)], **named, N02_005=name)
        for name, km in (("A", 0), ("C", 3), ("B", 1))
    ]
    files = {
        "utf8/N02-23_RailroadSection.geojson": layer(feature([at(-0.05), at(3.05)], **named)),
        "utf8/N02-23_Station.geojson": layer(*platforms),
    }
    line(study).dataset("lines", "lines", "N02.zip", zipped(files))
    assert study.dataset("stations", "stations", "N02.zip").compute().rows(STRETCHES) == IN_ORDER


def test_a_gtfs_route_is_its_longest_trip_and_buses_are_left_out(study):
    stops = "".join(
        "{0},{0},{1},{2}\n".format(n, *at(km)) for n, km in zip("ABC", (0, 1, 3), strict=True)
    )
    feed = {
        "routes.txt": "route_id,route_long_name,route_type\nr,North,2\nb,Bus,3\n",
        "trips.txt": "route_id,trip_id\nr,express\nr,local\nb,bus\n",
        "stops.txt": "stop_id,stop_name,stop_lon,stop_lat\n" + stops,
        "stop_times.txt": "trip_id,stop_id,stop_sequence\nexpress,A,1\nexpress,C,2\n"
        "local,C,10\nlocal,A,1\nlocal,B,2\nbus,A,1\nbus,B,2\n",
    }
    line(study).dataset("lines", "lines", "feed.zip", zipped(feed))
    assert study.dataset("stations", "stations", "feed.zip").compute().rows(STRETCHES) == IN_ORDER
    assert "too short" in study.note("straight_track")[0]


@pytest.mark.parametrize(
    ("stations", "said"),
    [
        (
            stations_at(A=0, C=3).replace("North,C", "North,B,{},{}\nNorth,C".format(*at(1, 900))),
            ["station 'B'", "900 m from"],
        ),
        (stations_at(A=0, C=2, B=1, D=3), ["station 'B'", "out of order"]),
        (stations_at(A=0), ["station 'A'", "two stations"]),
        (stations_at(A=0, C=3).replace("North", "Nroth"), ["line 'Nroth'", "Did you mean 'North'"]),
    ],
)
def test_a_bad_station_is_named(study, stations, said):
    problems = line(study, stations).problems()
    assert [words for words in ("s.csv", *said) if words not in problems] == []


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("North,0,2,viaduct\nNorth,1.5,3,tunnel\n", "can't overlap"),
        ("North,2,1,viaduct\n", "to_km must be beyond from_km"),
        ("North,2,30,viaduct\n", "km 2–30: it runs off the track"),
        ("North,0,1,viadcut\n", "Did you mean 'viaduct'"),
    ],
)
def test_a_bad_range_is_named(study, rows, said):
    problems = with_structures(study, rows).problems()
    assert "k.csv" in problems and said in problems
