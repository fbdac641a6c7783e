import runpy
from datetime import date, datetime, timedelta

import numpy as np
import pytest
from scipy import optimize, stats

from quakeline.models.geometry.earth import GEOD
from quakeline.models.roads import terrain_fit
from quakeline.models.roads.between_earthquakes import OBSERVED
from quakeline.models.roads.closure_terrain import BUILT_IN, TerrainEffects
from quakeline.models.roads.duration_fit import BETWEEN, ENDED, LONGER, Durations
from quakeline.models.roads.terrain_fit import Stretches, Terms
from quakeline.tasks.roads.closure_terrain import TerrainTables
from support import ROOT, SHARED, Study, feature, layer, needs_shared

RATIO = np.array([1, 2, 4.0])
SLIDING = np.array([0.1, 0.4, 0.8])


def covered(intervals, truth):
    low, high = np.array(intervals)[..., 1], np.nan_to_num(np.array(intervals)[..., 2], nan=np.inf)
    return ((low <= truth) & (truth <= high)).mean(axis=0)


def test_at_one_intensity_the_ratios_and_errors_are_those_of_poisson_counts():
    closed, km, none = np.array([4000.0, 1500, 900]), np.array([8e4, 1e4, 5e3]), np.zeros(3, int)
    roads = Stretches(none, none, np.arange(3), np.full(3, 6.0), none, none, km, closed)
    terms, _, expected = terrain_fit.rate_terms(roads)
    assert np.exp(terms.mean) == pytest.approx([1, 3, 3.6], rel=2e-3)
    assert terms.error[1:] == pytest.approx(np.sqrt(1 / closed[0] + 1 / closed[1:]), rel=2e-3)
    assert expected == pytest.approx(closed, rel=2e-3)


def test_intervals_of_relief_and_scatter_cover_the_truth_though_closures_cluster():
    random, ratios, scatters = np.random.default_rng(1), [], []
    earthquake, square = np.repeat(np.arange(4), 150), np.tile(np.arange(150), 4)
    for _ in range(200):
        # The mountains are shaken least, and the earthquakes differ in their shaking too.
        relief = random.integers(3, size=600)
        level = random.uniform(4.8, 6, 600) - 0.2 * relief + 0.2 * earthquake
        mean = 25 * stats.norm.cdf(level, 7.47, 0.92) * RATIO[relief]
        mean *= random.lognormal(0, 0.6, 4)[earthquake] * random.gamma(2, 0.5, 600)
        place = 8 * square, 0 * square
        closed = random.poisson(mean).astype(float)
        roads = Stretches(earthquake, 0 * relief, relief, level, *place, np.full(600, 25), closed)
        of_relief, of_earthquake, _ = terrain_fit.rate_terms(roads)
        ratios.append(of_relief.ratios(0.9)[1:])
        scatters.append(terrain_fit.scatter(of_earthquake, 0.9)[0])
    assert np.median(ratios, axis=0)[:, 0] == pytest.approx(RATIO[1:], rel=0.05)
    assert covered(ratios, RATIO[1:]) == pytest.approx([0.9, 0.9], abs=0.06)
    assert covered(scatters, 0.6) == pytest.approx(0.9, abs=0.06)


def test_a_relief_with_no_road_follows_its_neighbour_with_a_wide_interval():
    none = np.zeros(2, int)
    km, closed = np.full(2, 1e3), np.array([100.0, 200])
    roads = Stretches(none, none, np.arange(2), np.full(2, 6.0), none, none, km, closed)
    _, hill, mountain = terrain_fit.rate_terms(roads)[0].ratios(0.95)
    assert mountain[0] == pytest.approx(hill[0])
    assert mountain[2] / mountain[1] > 100 > 2 > hill[2] / hill[1]


def test_with_every_end_known_the_days_by_cause_are_least_squares():
    random = np.random.default_rng(2)
    cause, earthquake, none = *random.integers(2, size=(2, 500)), np.zeros(500, int)
    log_days = 1 + 1.2 * cause + 0.5 * earthquake + random.normal(0, 1.5, 500)
    durations = Durations(log_days, np.full(500, ENDED))
    terms, _ = terrain_fit.days_terms(durations, earthquake, none, none, cause)
    design = np.column_stack([cause, earthquake, 1 + none])
    best, [squares], *_ = np.linalg.lstsq(design, log_days)
    error = np.sqrt(squares / 500 * np.linalg.inv(design.T @ design)[0, 0])
    assert (terms.mean[1], terms.error[1]) == pytest.approx((best[0], error), rel=2e-3)


def test_an_earthquake_whose_list_has_no_causes_still_has_its_term():
    random, earthquake, none = np.random.default_rng(6), np.arange(2000) % 2, np.zeros(2000, int)
    cause = 1 * (random.random(2000) < 0.4)
    durations = Durations(random.normal(cause + 0.8 * earthquake), np.full(2000, ENDED))
    stated = np.where(earthquake, -1, cause)
    _, terms = terrain_fit.days_terms(durations, earthquake, none, none, stated)
    difference = terms.combined(np.array([[-1, 1]]))
    assert difference.mean[0] == pytest.approx(0.8, abs=0.12)
    assert difference.error[0] < 0.06


def test_intervals_of_days_cover_the_truth_when_roads_are_seen_only_now_and_then():
    random, ratios, scatters = np.random.default_rng(3), [], []
    seen, none = np.log([1e-6, 2, 7, 14, 30, np.inf]), np.zeros(150, int)
    earthquake = np.repeat(np.arange(3), 50)
    for _ in range(80):
        cause = 1 * (random.random(150) < SLIDING[earthquake] * 0.7 + 0.1)
        mean = 1.5 + np.log(3) * cause + random.normal(0, 0.7, 3)[earthquake]
        after = np.searchsorted(seen, random.normal(mean, 1.5))
        durations = Durations(seen[after - 1], np.where(after == 5, LONGER, BETWEEN), seen[after])
        of_cause, of_earthquake = terrain_fit.days_terms(durations, earthquake, none, none, cause)
        ratios.append(of_cause.ratios(0.8)[1])
        scatters.append(terrain_fit.scatter(of_earthquake, 0.8)[0])
    assert np.median(ratios, axis=0)[0] == pytest.approx(3, rel=0.12)
    assert (covered(ratios, 3), covered(scatters, 0.7)) == pytest.approx((0.8, 0.8), abs=0.11)


def test_with_equal_errors_the_scatter_is_that_of_a_sample_variance():
    terms = np.array([0.9, -0.4, 1.7, 0.1, -1.2])
    log_sd, shrunk = terrain_fit.scatter(Terms(terms, 0.3**2 * np.eye(5)), 0.95)
    total = 4 * terms.var(ddof=1) / np.append(4, stats.chi2.ppf([0.975, 0.025], 4))
    assert log_sd == pytest.approx(np.sqrt(total - 0.3**2))
    assert shrunk == pytest.approx((terms - terms.mean()) * (1 - 0.3**2 / total[0]))
    alike, _ = terrain_fit.scatter(Terms(np.ones(3), np.eye(3)), 0.95)
    assert alike == pytest.approx([0, 0, np.nan], nan_ok=True)


def test_clusters_give_back_their_side_and_the_negative_binomials_variance():
    random = np.random.default_rng(4)
    x, y = np.indices((80, 80)).reshape(2, -1)
    closed = random.poisson(0.1 * random.gamma(1 / 1.5, 1.5, (20, 20))[x // 4, y // 4])
    roads = Stretches(0 * x, 0 * x, 0 * x, 0.0 * x, x, y, 1.0 + 0 * x, closed.astype(float))
    variance, side_km = terrain_fit.clustering(roads, np.ones(len(x)), 0.99)
    counts = np.bincount(x // 4 * 20 + y // 4, closed)
    plain = optimize.minimize_scalar(
        lambda v: -stats.nbinom.logpmf(counts, 1 / v, 1 / (1 + v * counts.mean())).sum(),
        bounds=(0.1, 10),
    )
    assert list(side_km) == [2, 2, 2]
    assert variance[0] == pytest.approx(plain.x, rel=0.02)
    assert variance[1] < 1.5 < variance[2] < 2.5
    apart = roads._replace(closed=random.poisson(0.1, len(x)).astype(float))
    assert terrain_fit.clustering(apart, np.ones(len(x)), 0.99)[0][1] == 0


def test_terrain_changes_neither_the_number_of_closures_nor_the_spread_of_their_days():
    road, share = np.array([0.5, 0.2, 0.3]), np.column_stack([1 - SLIDING, SLIDING, np.zeros(3)])
    effects, _ = TerrainEffects.of_ratios(RATIO, share, np.array([1, 5, 1.0]), road)
    mix = road @ effects.rate
    assert mix.sum() == pytest.approx(1)
    assert effects.factor / effects.factor[0] == pytest.approx(RATIO)
    causes = "shaking", "landslide", "liquefaction"
    mean, sd = np.array([effects.times(name, 2.13, 2.03) for name in causes]).T
    assert (mix @ mean, mix @ (sd**2 + (mean - 2.13) ** 2)) == pytest.approx((2.13, 2.03**2))
    assert np.exp(mean[1] - mean[0]) == pytest.approx(5)


def test_an_earthquakes_own_values_are_left_out_of_its_forecast():
    model = TerrainTables({}, np.ones(3) / 3)
    both = tuple(each.name for each in OBSERVED)
    for day, names in ((date(2024, 1, 2), both[1:]), (date(2026, 7, 28), both[:1]), (None, both)):
        effects, own = model.completed(day)[1], BUILT_IN[names]
        assert effects.factor[2] / effects.factor[0] == pytest.approx(own.mountain[0])
        assert np.exp(effects.log_days[1] - effects.log_days[0]) == pytest.approx(
            own.landslide_days[0]
        )
        assert effects.cluster_variance == (own.clustering[0][0] if own.clustering else 1)


TERMS = {"first": (0.5, 3.0), "second": (1.0, 1.0), "third": (1.5, 1 / 3)}  # on rate and days


def past_earthquakes(study, rows):
    """East-west roads over 0.02° cells, in three earthquakes that were watched for 90 days."""
    random, lats = np.random.default_rng(5), (34 + 0.02 * np.arange(rows)).round(2)
    cells = [(round(138.01 + 0.02 * at, 2), lat) for lat in lats for at in range(30)]
    relief = random.integers(3, size=len(cells))
    roads = (feature([(138, lat), (138.6, lat)], road_class="prefectural", lanes=2) for lat in lats)
    slopes = [
        feature(
            [[(x + dx, y + dy) for dx, dy in 0.01 * np.array(CORNERS)]],
            "Polygon",
            slope_deg=[1, 10, 30][own],
        )
        for (x, y), own in zip(cells, relief, strict=True)
    ]
    study.dataset("roads", "roads", "r.geojson", layer(*roads))
    study.dataset("land", "terrain", "land.geojson", layer(*slopes))
    earthquakes, km = {}, GEOD.inv(138, 34.2, 138.02, 34.2)[2] / 1000
    for year, (name, (rate, pace)) in enumerate(TERMS.items(), 2015):
        shaking, start = "lon,lat,jma_intensity\n", datetime(year, 1, 1)
        records = "lon,lat,原因,closed_at,reopened_at\n"
        for (lon, lat), own in zip(cells, relief, strict=True):
            level = round(random.uniform(5.4, 6.9), 1)
            shaking += f"{lon},{lat},{level}\n"
            mean = km * stats.norm.cdf(level, 7, 1) * rate * RATIO[own] / RATIO.mean()
            for east in random.uniform(-0.009, 0.009, random.poisson(mean)):
                slid = random.random() < SLIDING[own]
                days = random.lognormal(1, 1) * pace * (4 if slid else 1)
                end = f"{start + timedelta(days):%Y-%m-%d %H:%M}" if days < 90 else ""
                records += f"{lon + east},{lat},{'土砂崩れ' if slid else '段差'},{start},{end}\n"
        constants = {"road_class": "prefectural"}
        study.dataset(name, "closure_records", f"{name}.csv", records, constants=constants)
        study.dataset(f"{name}_map", "hazard_map", f"{name}_map.csv", shaking)
        until = f"{start + timedelta(90):%Y-%m-%d %H:%M}"
        earthquakes[name] = {"records": name, "shaking": f"{name}_map", "observed_until": until}
    given = {"roads": "roads", "terrain": "land", "earthquakes": earthquakes}
    return study.step("models", "all", "closure", **given, confidence=0.999)


CORNERS = (-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)
ROUTE = {"routes": {"east": {"from": [138, 34], "to": [138.6, 34]}}, "samples": 10}


@pytest.fixture(scope="module")
def three(tmp_path_factory):
    study = past_earthquakes(Study(tmp_path_factory.mktemp("three")), 20)
    study.step("models", "given", "closure", terrain="land", relief_shares={"flat": 2})
    forecast = {"roads": "roads", "shaking": "second_map", "closure_model": "all"}
    return study.step("analyses", "next", "road_recovery", **forecast, **ROUTE).compute()


def test_three_earthquakes_give_back_what_they_were_drawn_from(three):
    def within(table, name, where, truth, widest):
        query = f"select {name}_low, {name}_high from models.closure_{table} where model = 'all'"
        [(low, high)] = three.rows(f"{query} and {where}")
        assert low < truth < high < low * widest, (table, name, where)

    for relief, ratio, sliding in zip(("hill", "mountain"), RATIO[1:], SLIDING[1:], strict=True):
        within("relief", "ratio", f"relief = '{relief}'", ratio, 3)
        where = f"relief = '{relief}' and detailed_cause = 'landslide'"
        within("cause_shares", "share", where, sliding, 2)
    within("cause_days", "ratio", "detailed_cause = 'landslide'", 4, 2)
    for name, (rate, pace) in TERMS.items():
        within("earthquakes", "rate_ratio", f"earthquake = '{name}'", rate / 0.75 ** (1 / 3), 2)
        within("earthquakes", "days_ratio", f"earthquake = '{name}'", pace, 2)
    within("rate", "mu", "origin = 'fitted'", 7, 1.1)
    within("rate", "sigma", "origin = 'fitted'", 1, 2)
    # The durations keep the scatter between causes, and lose that between earthquakes.
    slid = RATIO @ SLIDING / RATIO.sum()
    pooled = "origin = 'fitted' and band = 'all'"
    within("duration", "log_mean", pooled, 1 + slid * np.log(4), 1.3)
    within("duration", "log_sd", pooled, np.sqrt(1 + slid * (1 - slid) * np.log(4) ** 2), 1.3)
    [(closed, fitted)] = three.rows(
        "select sum(closed), sum(fitted * exposure_km) from models.closure_bins"
    )
    assert fitted == pytest.approx(closed, rel=0.02)
    assert closed == three.value("select count(*) from inputs.closure_records")


def test_a_forecast_takes_the_fitted_scatter(three):
    scatter = dict(three.rows("select quantity, log_sd from models.closure_scatter"))
    truth = np.log(list(TERMS.values())).std(axis=0, ddof=1)
    assert (scatter["rate"], scatter["days"]) == pytest.approx(truth, abs=0.15)
    said, _ = three.note("between_earthquakes")
    assert f"{scatter['rate']:.2g}, and that of their days {scatter['days']:.2g}." in said
    assert "first, second, third" in said


def test_terrain_alone_gives_the_built_in_values_which_add_no_closures(three):
    [(mean, origin)] = three.rows(
        "select sum(factor * if(relief = 'flat', 0.5, 0.25)), max(origin) "
        "from models.closure_relief where model = 'given'"
    )
    assert (mean, origin) == (pytest.approx(1), "built_in")


def test_few_records_leave_the_built_in_values_and_say_why(study):
    past_earthquakes(study, 2)
    study.content["models"]["all"]["min_records"] = 30
    said = " ".join(text for (text,) in study.compute().rows("select message from audit.notes"))
    assert "can't give the factors by relief: it takes 120 closures on the roads" in said
    assert "3 earthquakes give only a rough value" in said
    assert study.rows("select distinct origin from models.closure_relief") == [("built_in",)]


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda model: model.update(records="first"), "give each its own 'records'"),
        (lambda model: model.update(method="least_squares"), "for one earthquake"),
        (lambda model: model["earthquakes"]["third"].update(records="first"), "the same 'records'"),
        (
            lambda model: model["earthquakes"]["third"].update(event_at="2020-01-01"),
            "earthquakes.third.event_at",
        ),
    ],
)
def test_earthquakes_that_make_no_sense_are_refused(study, change, said):
    change(past_earthquakes(study, 2).content["models"]["all"])
    assert said in study.problems()


def test_causes_are_read_in_japanese_and_shaking_is_one_only_beside_the_others(study):
    def read(*words):
        rows = [f"138,3{at},national,{word},2020-01-01\n" for at, word in enumerate(words)]
        header = "lon,lat,road_class,cause,closed_at\n"
        study.dataset("c", "closure_records", "c.csv", header + "".join(rows)).compute()
        return study.rows("select cause, detailed_cause from inputs.closure_records order by lat")

    causes, detailed = zip(*read("落石", "法面崩壊", "液状化", "橋梁", "不明", "津波"), strict=True)
    assert causes == ("shaking",) * 5 + ("tsunami",)
    assert detailed == ("landslide", "landslide", "liquefaction", "shaking", None, None)
    assert read("shaking", "地震") == [("shaking", None)] * 2


@needs_shared
@pytest.mark.slow
def test_the_built_in_values_are_what_the_records_give(study, tmp_path):
    script = runpy.run_path(str(ROOT / "benchmarks/bench_closure_model.py"))
    study.content = script["terrain"](SHARED / "data", tmp_path)
    study.compute()
    for model, own in zip(("both", "noto", "kuma"), BUILT_IN.values(), strict=True):

        def fitted(table, names, order, model=model):
            where = f"model = '{model}' and origin = 'fitted'"
            rows = study.rows(f"select {names} from models.{table} where {where} order by {order}")
            return np.array(rows, float)

        ratio = "ratio, ratio_low, ratio_high"
        found = [*fitted("closure_relief", ratio, "relief")[1:]]
        found.append(fitted("closure_cause_days", ratio, "detailed_cause")[0])
        square = "variance, variance_low, variance_high, square_km, square_km_low, square_km_high"
        found.extend(fitted("closure_clustering", square, "1").reshape(-1, 3))
        held = [own.hill, own.mountain, own.landslide_days, *(own.clustering or ())]
        assert np.array(found) == pytest.approx(np.array(held), rel=0.01)
        order = "relief, detailed_cause <> 'shaking', detailed_cause"
        assert (
            fitted("closure_cause_shares", "records", order).reshape(3, 3) == own.closures
        ).all()


def test_a_map_of_notos_date_is_forecast_from_kumamoto_alone(study):
    line, square = [(138, 34), (138.02, 34)], [[(138 + x, 34 + y) for x, y in CORNERS]]
    study.dataset(
        "roads", "roads", "r.geojson", layer(feature(line, road_class="national", lanes=2))
    )
    study.dataset("land", "terrain", "l.geojson", layer(feature(square, "Polygon", landform=1)))
    study.step("models", "hills", "closure", terrain="land")
    cells = "".join(f"{lon},{lat},6\n" for lon in (138, 138.1) for lat in (34, 34.1))
    study.write("m.csv", "lon,lat,jma_intensity\n" + cells)
    given = {"roads": "roads", "closure_model": "hills", "samples": 10}
    given |= {"routes": {"east": {"from": list(line[0]), "to": list(line[1])}}}
    given |= {"between_earthquakes": {"log_rate_sd": 0, "log_days_sd": 0}}
    for name, day in (("noto", "2024-01-01"), ("later", "2030-01-01")):
        study.dataset(f"{name}_map", "hazard_map", "m.csv", occurred_at=day)
        study.step("analyses", name, "road_recovery", shaking=f"{name}_map", **given)
    found = dict(study.compute().rows("select analysis, probability from results.scenario_damage"))
    closures = GEOD.inv(*line[0], *line[1])[2] / 1000 * stats.norm.cdf(6, 8.76, 1.4)
    for name, own in zip(("later", None, "noto"), BUILT_IN.values(), strict=True):
        if name:
            mean = closures * 3 * own.mountain[0] / (1 + own.hill[0] + own.mountain[0])
            # Clusters put some of those closures on a link that is closed already.
            assert 0.9 < found[name] / -np.expm1(-mean) <= 1
    assert "Kumamoto 2026 alone" in study.note("terrain_from_others")[0]
