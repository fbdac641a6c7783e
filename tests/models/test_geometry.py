import numpy as np
import pytest
import shapely

from quakeline.models.geometry import mesh
from quakeline.models.geometry.earth import GEOD, length_m
from quakeline.models.geometry.track import cut_line, repeated_length_m

TOWER = np.array([139.745433]), np.array([35.658581])


def lines(*coordinates):
    return np.array([shapely.LineString(points) for points in coordinates], dtype=object)


@pytest.mark.parametrize(
    ("code", "size_m"),
    [
        ("5339", 80000),
        ("533935", 10000),
        ("5339354", 5000),
        ("533935885", 2000),
        ("53393599", 1000),
        ("533935992", 500),
        ("5339359921", 250),
        ("53393599212", 125),
        ("5339359906", 100),
    ],
)
def test_tokyo_tower_is_in_its_cell_at_every_size(code, size_m):
    cells = mesh.decode(np.array([code]), 100 if size_m == 100 else 250)
    assert cells.size_m[0] == size_m
    assert cells.containing(*TOWER)[0] == 0
    assert cells.containing(TOWER[0] + 1 / mesh.DIVISIONS[size_m], TOWER[1])[0] == -1
    assert cells.containing(*cells.centres())[0] == 0


def test_the_finest_cell_wins():
    assert mesh.decode(np.array(["533935", "5339359921", "53393599"])).containing(*TOWER)[0] == 1


def test_malformed_codes_have_no_size():
    codes = [
        "",
        "533",
        "53398599",
        "533935990",
        "5339359951",
        "5339-599",
        "533935992121",
        "N",
        "5339359921234567",
    ]
    assert not mesh.decode(np.array(codes)).size_m.any()


def test_tokyo_datum_cells_lie_some_460_m_to_the_northwest():
    lon, lat = mesh.decode(np.array(["53393599", "53393599N"])).centres()
    bearing, _, metres = GEOD.inv(lon[0], lat[0], lon[1], lat[1])
    assert metres == pytest.approx(460, abs=15)
    assert -45 < bearing < -35
    assert (
        mesh.decode(np.array(["53393599211N"])).containing(
            *mesh.decode(np.array(["53393599211N"])).centres()
        )
        == 0
    )


@pytest.mark.parametrize(
    ("codes", "size_m"),
    [
        (["5339359911", "5339359812"], 250),
        (["5339359905", "5339359911"], 100),
        (["5339359911", "5339359944"], None),
        ([f"533935{n:02}11" for n in range(20)] + ["5339359915"], None),
    ],
)
def test_ten_digits_are_decided_by_the_digits(codes, size_m):
    assert mesh.ten_digit_size_m(np.array(codes)) == size_m


def test_segments_are_equal_short_enough_and_centred():
    track = lines([(139.7, 35.6), (139.71, 35.6), (139.71, 35.62)])
    segments = cut_line(track, np.array([""]), 100)
    total_m = GEOD.geometry_length(track[0])
    assert len(segments) == np.ceil(total_m / 100)
    np.testing.assert_allclose([s.length_m for s in segments], total_m / len(segments))
    np.testing.assert_allclose(
        length_m(np.array([s.geometry for s in segments])), total_m / len(segments)
    )
    first = segments[0]
    assert GEOD.inv(139.7, 35.6, first.lon, first.lat)[2] == pytest.approx(first.length_m / 2)


def test_splitting_and_shuffling_a_line_changes_nothing():
    random = np.random.default_rng(0)
    points = np.cumsum(random.uniform(0, 0.002, (12, 2)), axis=0) + np.array([139, 35])
    parts = lines(*(points[at : at + 2] for at in random.permutation(11)))
    assert cut_line(parts, np.array([""] * 11), 100) == cut_line(lines(points), np.array([""]), 100)


def test_stretches_run_in_order_and_keep_their_labels():
    parts = lines(
        [(139.02, 35), (139.03, 35)], [(139.0, 35), (139.01, 35)], [(139.01, 35), (139.02, 35)]
    )
    segments = cut_line(parts, np.array(["earthwork", "earthwork", "bridge"]), 100)
    assert [s.label for s in segments] == ["earthwork"] * 10 + ["bridge"] * 10 + ["earthwork"] * 10
    assert (np.diff([s.lon for s in segments]) > 0).all()


def test_repeated_track_is_measured_and_neighbours_are_not():
    main, part = [(139.0, 35), (139.02, 35)], [(139.015, 35), (139.005, 35)]
    crossing, alongside = (
        [(139.01, 34.99), (139.01, 35.01)],
        [(139.0, 35.00004), (139.02, 35.00004)],
    )
    there_and_back = [(139.0, 36), (139.01, 36), (139.0, 36)]
    track = lines(main, part, part, crossing, alongside, there_and_back)
    expected = length_m(track) * [0, 1, 1, 0, 0, 0.5]
    np.testing.assert_allclose(repeated_length_m(track, 1.0), expected, atol=0.01)
