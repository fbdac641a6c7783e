from datetime import datetime, timedelta

import numpy as np
import pytest
import yaml
from scipy import stats
from scipy.special import ndtr

from quakeline.models.geometry.earth import GEOD
from quakeline.models.roads import torisawa_2014 as torisawa
from support import SHARED, Study, feature, layer, needs_shared

HEADER = "lon,lat,road_class,cause,closed_at,reopened_at,length_km\n"
START = datetime(2011, 3, 11, 15)
CLASSES = "national", "prefectural"


def record(lon, lat, days, road_class="prefectural", cause="shaking"):
    end = f"{START + timedelta(days):%Y/%m/%d %H:%M:%S}" if days < 60 else ""
    length_km = "0.1" if cause == "tsunami" else ""
    return f"{lon},{lat},{road_class},{cause},{START:%Y-%m-%d %H:%M},{end},{length_km}\n"


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    """East-west roads over 0.02° cells, closed by the built-in model and watched for 60 days."""
    random, study = np.random.default_rng(0), Study(tmp_path_factory.mktemp("simulated"))
    roads, records, shaking, flood = [], HEADER, "lon,lat,jma_intensity\n", "lon,lat,depth_m\n"
    for row in range(200):
        lat, road_class = round(34 + 0.02 * row, 2), CLASSES[row % 2]
        roads.append(feature([(138, lat), (141, lat)], road_class=road_class, lanes=2))
        cell_km = GEOD.inv(138, lat, 138.02, lat)[2] / 1000
        for column in range(150):
            lon, level = (
                round(138.01 + 0.02 * column, 2),
                round(random.triangular(4.5, 4.8, 6.4), 1),
            )
            shaking += f"{lon},{lat},{level}\n"
            if column < 4 and row < 160:
                cause, level = "tsunami", round(random.uniform(0.2, 1) ** 2 * 16, 1)
                flood += f"{lon},{lat},{level}\n"
                floor, log_median, zeta, _ = torisawa.TSUNAMI[road_class]
                units = int(cell_km / 0.1) + (random.random() < cell_km / 0.1 % 1)
                shut = random.random(units) < max(
                    floor, stats.norm.cdf(np.log(level), log_median, zeta)
                )
                offsets = np.linspace(-0.009, 0.009, units)[shut]
            else:
                mu, sigma = torisawa.SHAKING[road_class][:2]
                cause, offsets = (
                    "shaking",
                    random.uniform(
                        -0.009, 0.009, random.poisson(cell_km * ndtr((level - mu) / sigma))
                    ),
                )
            means, sd = torisawa.DURATION[road_class, cause]
            for offset in offsets:
                days = random.lognormal(means[torisawa.band(cause, level)], sd)
                records += record(lon + offset, lat, days, road_class, cause)
    study.dataset("roads", "roads", "r.geojson", layer(*roads)).dataset(
        "records", "closure_records", "c.csv", records
    )
    study.dataset("shaking", "hazard_map", "s.csv", shaking).dataset(
        "flood", "hazard_map", "f.csv", flood
    )
    given = {"records": "records", "roads": "roads", "shaking": "shaking", "tsunami": "flood"}
    given["observed_until"] = f"{START + timedelta(60):%Y-%m-%d %H:%M}"
    # Some thirty intervals are tested at once.
    study.step("models", "ml", "closure", **given, confidence=0.999)
    return study.step("models", "paper", "closure", **given, method="least_squares").compute()


@pytest.mark.slow
@pytest.mark.parametrize("road_class", CLASSES)
def test_simulated_records_give_back_the_built_in_model_within_its_intervals(simulated, road_class):
    def within(table, name, truth, widest, where="true"):
        query = (
            f"select {name}_low, {name}_high from models.{table} where model = 'ml' and origin = "
            "'fitted'"
        )
        [(low, high)] = simulated.rows(f"{query} and road_class = '{road_class}' and {where}")
        assert low < truth < high < low + widest, (table, name, where)

    for name, truth in zip(("mu", "sigma"), torisawa.SHAKING[road_class], strict=False):
        within("closure_rate", name, truth, 3)
    for name, truth in zip(
        ("floor", "log_median", "zeta"), torisawa.TSUNAMI[road_class], strict=False
    ):
        within("closure_tsunami", name, truth, 0.7)
    for cause in torisawa.BANDS:
        means, sd = torisawa.DURATION[road_class, cause]
        truths = dict(zip(torisawa.BANDS[cause], means, strict=True))
        bands = simulated.rows(
            "select band from models.closure_duration where model = 'ml' and road_class = "
            f"'{road_class}' and cause = '{cause}' and band <> 'all'"
        )
        assert len(bands) >= 3
        for (band,) in bands:
            within(
                "closure_duration",
                "log_mean",
                truths[band],
                7,
                f"cause = '{cause}' and band = '{band}'",
            )
            within("closure_duration", "log_sd", sd, 0.6, f"cause = '{cause}' and band = '{band}'")


@pytest.mark.slow
def test_the_papers_method_bins_and_scores(simulated):
    [(mu, low, floor)] = simulated.rows(
        "select mu, mu_low, floor from models.closure_rate join models.closure_tsunami using "
        "(model, road_class) "
        "where model = 'paper' and road_class = 'prefectural'"
    )
    assert (mu, low, floor) == (pytest.approx(7.47, abs=0.4), None, pytest.approx(0.55, abs=0.04))
    assert simulated.note("censored_left_out")[1] == simulated.value(
        "select count(*) from inputs.closure_records where reopened_at is null"
    )
    totals = (
        "select sum(closed), sum(fitted * exposure_km) from models.closure_bins where model = "
        "'ml' and cause = 'shaking'"
    )
    count = simulated.value("select count(*) from inputs.closure_records where cause = 'shaking'")
    assert simulated.rows(totals) == [(count, pytest.approx(count, rel=0.01))]
    assert (
        simulated.value(
            "select max(abs(observed - fitted)) from models.closure_duration_bins where model = "
            "'ml'"
        )
        < 0.07
    )
    scores = "from models.closure_scores where model = 'ml' and cause = 'tsunami'"
    assert dict(simulated.rows(f"select distinct item, item_range {scores}")) == pytest.approx(
        {"road_class": 0.24, "band": 1.05}, abs=0.2
    )
    assert simulated.value(
        "select bool_and(used) from models.closure_duration where cause = 'tsunami'"
    )


def few(study, text, **settings):
    study.dataset("records", "closure_records", "c.csv", HEADER + text)
    study.dataset(
        "roads",
        "roads",
        "r.geojson",
        layer(feature([(139, 35.005), (139.02, 35.005)], road_class="prefectural", lanes=2)),
    )
    study.dataset("map", "hazard_map", "m.csv", "mesh_code,jma_intensity\n52394000,6\n52394001,5\n")
    return study.step(
        "models", "fit", "closure", records="records", roads="roads", shaking="map", **settings
    )


def test_what_cannot_be_identified_falls_back_and_says_so(study):
    few(study, "".join(record(139.015 + n / 2000, 35.005, 2**n) for n in range(6))).compute()
    assert study.rows("select distinct origin from models.closure_rate") == [("built_in",)]
    assert (
        "closure rate by shaking on prefectural roads can't be fitted"
        in study.note("not_fitted")[0]
    )
    fitted = study.rows(
        "select band, log_mean from models.closure_duration where origin = 'fitted'"
    )
    assert fitted == [("all", pytest.approx(2.5 * np.log(2), abs=1e-5))]


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (record(139.01, 35.005, -1), {}, "c.csv, row 2: a closure can't end before it starts"),
        (
            record(139.01, 35.05, 1),
            {},
            "so none is left: row 2 at (139.01000, 35.05000)",
        ),
        (record(139.01, 35.005, 1, "national"), {}, "off the roads of their class"),
        (record(139.01, 35.005, 99).replace(",,", ",9999-12-31,"), {}, "leave reopened_at empty"),
        (record(139.01, 35.005, 99), {}, "Set 'observed_until'"),
        (record(139.01, 35.005, 1), {"event_at": "2011-03-12"}, "began earlier"),
        (record(139.01, 35.005, 1), {"event_at": "yesterday"}, "must be a date or time"),
    ],
    ids=["backwards", "far", "class", "marker", "open", "early", "time"],
)
def test_bad_records(study, text, settings, message):
    assert message in few(study, text, **settings).problems()


def test_records_may_be_lines_and_get_ids_from_their_rows(study):
    times = {
        "road_class": "prefectural",
        "cause": "tsunami",
        "closed_at": "2011/3/11 15:00",
        "reopened_at": "2011/3/12",
    }
    line = feature([(139.001, 35.005), (139.009, 35.005)], **times)
    few(study, "", tsunami="flood").dataset(
        "records", "closure_records", "c.geojson", layer(line, line)
    )
    study.dataset("flood", "hazard_map", "f.csv", "mesh_code,depth_m\n52394000,2\n").compute()
    assert study.rows(
        "select count(distinct closure_id), round(max(lon), 6), round(max(length_km), 2) from "
        "inputs.closure_records"
    ) == [(2, 139.005, 0.73)]
    assert study.value(
        "select closed from models.closure_bins where cause = 'tsunami'"
    ) == pytest.approx(1.46, abs=0.01)
    assert study.note("records_alike")[1] == 1


@needs_shared
def test_kumamotos_median_under_each_reading(study):
    theirs = yaml.safe_load((SHARED / "studies/kumamoto/study.yaml").read_bytes())
    study.content["datasets"]["closures"] = theirs["datasets"]["closures"] | {
        "path": str(SHARED / "data/closures/kumamoto_2026_regulations.csv")
    }
    readings = {
        "censored": {},
        "reopened": {"vanished": "reopened"},
        "paper": {"method": "least_squares"},
    }
    for name, settings in readings.items():
        study.content["models"][name] = theirs["models"]["fitted"] | settings
    medians = dict(
        study.compute().rows(
            "select model, median_days from models.closure_duration where band = 'all'"
        )
    )
    assert medians == pytest.approx({"censored": 10.3, "reopened": 4.8, "paper": 1.2}, abs=0.051)
    assert (
        study.value("select distinct amount from audit.notes where code = 'records_vanished'") == 10
    )
