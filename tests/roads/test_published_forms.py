"""Roads and closures as agencies publish them. The files here are synthetic."""

import json

import numpy as np
import pytest
from scipy import stats

from quakeline.models.geometry.earth import GEOD
from support import SHARED, feature, layer, needs_shared


def test_openstreetmap_keeps_names_and_numbers(study):
    tags = {"highway": "trunk", "name": "東バイパス", "ref": "57", "bridge:name": "白川橋"}
    points = [{"type": "node", "id": n, "lon": 130 + n / 100, "lat": 32} for n in (1, 2)]
    way = {"type": "way", "id": 9, "nodes": [1, 2], "tags": tags}
    study.dataset("roads", "roads", "r.json", json.dumps({"elements": [*points, way]})).compute()
    names = "select road_name, road_number, bridge_name from inputs.road_links"
    assert study.rows(names) == [("東バイパス", "57", "白川橋")]


def test_mlits_layers_are_decoded_joined_read_once_and_their_gaps_named(study):
    emergency = layer(
        feature([(137, 37), (137.04, 37)], N10_003=3, N10_004="国道８号"),
        feature([(137.02, 36.99), (137.02, 37.01)], N10_003=4, N10_004="山手線"),
        feature([(137.041, 37), (137.05, 37)], N10_003=3, N10_004="国道249号"),
    )
    twice = [(137.005, 37.0001), (137.01, 37.0001), (137.01, 37.02)]
    study.write("in/n10.geojson", emergency)
    study.write("in/a37.geojson", layer(feature(twice, A37_100002="一般県道")))
    study.dataset("roads", "roads", "in/*.geojson", glob="all").compute()
    roads = study.rows(
        "select road_name, road_number, road_class, count(*), sum(length_km) "
        "from inputs.road_links group by all order by 1"
    )
    assert [row[:4] for row in roads] == [
        ("国道249号", "249", "prefectural", 1),
        ("国道8号", "8", "national", 3),
        ("山手線", None, "prefectural", 2),
        (None, None, "prefectural", 1),
    ]
    assert roads[-1][4] == pytest.approx(GEOD.inv(137.01, 37, 137.01, 37.02)[2] / 1000, abs=0.01)
    [(name, other, gap_m)] = study.rows(
        "select road_name, other_road_name, gap_m from inputs.road_gaps"
    )
    assert (name, other) == ("国道249号", "国道8号")
    assert gap_m == pytest.approx(GEOD.inv(137.04, 37, 137.041, 37)[2], abs=0.1)
    assert "国道249号" in study.note("network_broken")[0]


@needs_shared
def test_notos_emergency_roads_go_in_as_published(study):
    study.dataset("roads", "roads", SHARED / "data/noto_2024/N10-20_16-17.fgb").compute()
    km = "select sum(length_km) from inputs.{} where road_name = '国道249号'"
    assert study.value(km.format("road_links")) == pytest.approx(
        study.value(km.format("roads")), rel=1e-3
    )
    assert study.value(km.format("roads")) > 200


LISTED = {"daily_lists": True, "constants": {"road_class": "prefectural", "cause": "shaking"}}


def test_daily_lists_become_records_whose_ends_the_fit_takes_as_intervals(study):
    days = np.exp(np.random.default_rng(0).normal(1.8, 0.9, 120))
    days, dates = days[days > 1], np.array([1, 2, 4, 7, 11, 18, 30])
    for day in dates:
        rows = (
            f"県道{n}号,{137 + n / 100},37,2024-01-01 00:00\n" for n in np.flatnonzero(days > day)
        )
        study.write(
            f"lists/規制_202401{day + 1:02}.csv", "路線名,経度,緯度,開始日時\n" + "".join(rows)
        )
    study.dataset("lists", "closure_records", "lists", **LISTED)
    study.step("models", "fit", "closure", records="lists").compute()
    found = study.rows(
        "select date_diff('day', closed_at, last_seen_at), "
        "date_diff('day', closed_at, reopened_by) from inputs.closure_records order by lon"
    )
    after = np.searchsorted(dates, days)
    low, high = dates[after - 1], np.append(dates, np.inf)[after]
    assert found == [(a, b if b < np.inf else None) for a, b in zip(low, high, strict=True)]

    # Those that ended before the first list are on none.
    mean, sd = np.meshgrid(np.arange(1, 2.5, 0.005), np.arange(0.5, 1.4, 0.005))
    law = stats.lognorm(sd[..., None], scale=np.exp(mean)[..., None])
    best = np.log((law.cdf(high) - law.cdf(low)) / law.sf(1)).sum(axis=-1).argmax()
    fitted = "select log_mean, log_sd from models.closure_duration where origin = 'fitted' and used"
    assert study.rows(fitted)[0] == pytest.approx((mean.flat[best], sd.flat[best]), abs=0.006)


def test_a_list_with_no_date_is_refused(study):
    for name in ("2024-01-02", "2024-01-03", "latest"):
        study.write(f"lists/{name}.csv", "lon,lat\n137,37\n")
    said = study.dataset("lists", "closure_records", "lists", **LISTED).problems()
    assert "latest.csv" in said and "its date in its name" in said


def test_a_record_off_the_roads_is_left_out_and_named_by_its_row(study):
    road = feature([(137, 37), (137.1, 37)], road_class="prefectural", lanes=2)
    cells = (f"{136.98 + x / 50},{36.98 + y / 50},5.{x}\n" for x in range(8) for y in range(4))
    rows = [f"本線,{137.01 + n / 100},37,2024-01-01,2024-01-{n + 2:02}\n" for n in range(8)]
    rows += ["山道,137.05,37.03,2024-01-01,2024-01-09\n", "他県道,138,38,2024-01-01,2024-01-09\n"]
    study.dataset("roads", "roads", "r.geojson", layer(road))
    study.dataset("map", "hazard_map", "map.csv", "lon,lat,jma_intensity\n" + "".join(cells))
    header, constants = "路線名,lon,lat,closed_at,reopened_at\n", LISTED["constants"]
    study.dataset(
        "list", "closure_records", "list.csv", header + "".join(rows), constants=constants
    )
    given = {"records": "list", "roads": "roads", "shaking": "map"}
    study.step("models", "fit", "closure", **given).compute()
    notes = study.rows("select amount, message from audit.notes where code = 'records_clipped'")
    assert sum(amount for amount, _ in notes) == 2
    assert "row 10 (山道)" in str(notes) and "row 11 (他県道)" in str(notes)
    assert (
        study.value("select max(records) from models.closure_duration where origin = 'fitted'") == 8
    )
