"""Variants and scaled datasets, against plain runs of the same settings."""

import numpy as np
import pytest

from quakeline.engine.loading import load_study
from quakeline.models.risk import estimates
from quakeline.models.risk.sampling import Draws
from quakeline.warehouse.comparison import error_of_sum
from support import SHARED, STATES, Study, needs_shared

pytestmark = pytest.mark.slow

LOSS, TAIL = "figure = 'Annual expected loss'", "figure = '99% tail value at risk'"


def loss(study, name):
    return study.value(
        f"select annual_expected_loss from results.line_summary where analysis = '{name}'"
    )


@pytest.fixture(scope="module")
def varied(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("varied")).with_line_loss()
    study.step("analyses", "whole", "portfolio", losses="risk", samples=20)
    study.content["variants"] = {
        "base": {"weight": 0.5},
        "soft": {"set": {"risk.ground": 2}, "weight": 0.2},
        "dear": {"set": {"states": {"scale.loss": 1.5}}, "weight": 0.3},
        "same": {"set": {"risk.ground": 1.5}},
    }
    return study.refresh()


def test_only_the_steps_that_a_variant_changes_run_again(varied):
    assert varied.rows("select name from audit.run_steps where variant is not null order by 1") == [
        (name,)
        for name in (
            *("rail@dear", "risk@dear", "risk@soft", "states@dear", "whole@dear", "whole@soft"),
        )
    ]


def test_a_variant_is_a_plain_run_of_its_settings_and_leaves_the_base_alone(varied, study):
    study.with_line_loss().step("analyses", "whole", "portfolio", losses="risk", samples=20)
    query = "select fingerprint from audit.run_steps where name = '{}' order by run_id desc limit 1"
    for ground, name in ((1.5, "whole"), (2, "whole@soft")):
        study.content["analyses"]["risk"]["ground"] = ground
        assert study.refresh().value(query.format("whole")) == varied.value(query.format(name))
        assert loss(study, "risk") == loss(varied, name.replace("whole", "risk"))


def test_a_factor_on_cost_is_that_factor_on_the_loss_and_on_its_error(varied):
    [(base, error)] = varied.rows(
        f"select value, standard_error from audit.headlines where name = 'risk' and {TAIL}"
    )
    assert error > 0
    [found] = varied.rows(
        "select difference, difference_se, paired from audit.variant_figures "
        f"where variant = 'dear' and name = 'risk' and {TAIL}"
    )
    assert found == (pytest.approx(base / 2, rel=1e-4), pytest.approx(error / 2, rel=0.02), True)


def test_the_logic_tree_has_the_weighted_mean_and_the_range(varied):
    values = [loss(varied, name) for name in ("risk", "risk@soft", "risk@dear")]
    [found] = varied.rows(
        f"select mean, least, greatest from audit.logic_tree where name = 'risk' and {LOSS}"
    )
    assert found == pytest.approx((np.dot(values, [0.5, 0.2, 0.3]), min(values), max(values)))


@pytest.mark.parametrize("language", ["en", "ja"])
def test_it_is_verified_and_reported(varied, language):
    assert varied.command("verify").returncode == 0
    page = varied.folder / f"{language}.html"
    assert varied.command("report", "--output", page, "--language", language).returncode == 0
    said = {"en": ("Logic tree", "sampling alone"), "ja": ("ロジックツリー", "標本誤差のみ")}
    assert all(words in page.read_text("utf-8") for words in said[language])


def test_a_portfolio_and_a_threshold_take_a_variant_only_by_its_name(study):
    study.with_line_loss().step("analyses", "whole", "portfolio", losses="risk", samples=20)
    study.step("analyses", "asked", "portfolio", losses="risk@dear", samples=20)
    study.content["variants"] = {"dear": {"set": {"states.scale.loss": 2}}}
    study.content["thresholds"] = {
        "any": {"percent": 1},
        "own": {"step": "risk@dear", "percent": 1},
    }
    query = "select max(annual_expected_loss) from results.annual_loss where analysis = '{}'"
    plain, asked = (study.refresh().value(query.format(name)) for name in ("whole", "asked"))
    assert asked == pytest.approx(2 * plain, rel=1e-4)
    study.content["variants"]["dear"]["set"]["states.scale.loss"] = 3
    crossed = set(study.refresh().rows("select threshold, name from audit.crossings"))
    assert crossed == {("own", "risk@dear"), ("any", "asked")}


@pytest.mark.parametrize(
    ("variants", "words"),
    [
        ({"v": {"set": {"rsk.ground": 2}}}, "set.rsk.ground: there is no step named 'rsk'. Did"),
        ({"v": {"set": {"risk.grund": 2}}}, "no key 'grund'. Did you mean 'ground'?"),
        ({"v": {"set": {"risk.retrofits.a.cost": 2}}}, "there is no 'a' there"),
        ({"v": {"set": {"risk.samples": -1}}}, "analyses.risk@v.samples: it is '-1'"),
        ({"v": {"set": {"risk.lines": "states"}}}, "'states' is of kind damage_states"),
        ({"v": {"set": {"risk.kind": "sewer"}}}, "and not its kind"),
        ({"v": {}}, "a variant needs 'set'"),
        ({"a": {"weight": 0.5}, "b": {"weight": 0.3}}, "sum to 0.8, but must sum to 1"),
        ({f"v{n}": {"set": {"risk.samples": 9 + n}} for n in range(33)}, "may have 32 at most"),
    ],
)
def test_a_bad_variant_is_refused_once_and_before_any_work(study, variants, words):
    study.with_line_loss().content["variants"] = variants
    [problem] = load_study(study.save().folder / "study.yaml").problems
    assert words in str(problem)


def test_the_key_of_a_variant_s_address_is_not_recorded(study):
    address = "https://example.invalid/a.csv?api_key=0123456789abcdef"
    study.with_line_loss().content["variants"] = {"v": {"set": {"sources.url": address}}}
    loaded = load_study(study.save().folder / "study.yaml")
    assert not loaded.problems and loaded.url_in_clear("sources@v") == address
    assert "0123456789" not in loaded.file.text + str(loaded.resolved("sources@v"))


def test_scale_can_be_for_some_rows_and_must_meet_a_value(study):
    def scaled(scale):
        return study.dataset("states", "damage_states", "states.csv", STATES, scale=scale)

    scaled({"median": [{"factor": 2}, {"factor": 3, "where": {"structure": "tunnel"}}]}).refresh()
    least = dict(study.rows("select structure, min(median) from inputs.damage_states group by 1"))
    assert least == {"viaduct": 30, "bridge": 40, "tunnel": 300, "earthwork": 50}
    assert "no row has a days_median to scale" in scaled({"days_median": 2}).problems()
    assert "Did you mean 'median'?" in scaled({"medain": 2}).problems()
    assert "That is after 'scale' on beta" in scaled({"beta": 100}).problems()


def test_scale_reaches_what_is_derived(study):
    table = "mesh_code,avs30_m_s\n5339461111,200\n"
    for scale, expected in ({"amplification": 2}, 2 * 2**0.852), ({"avs30_m_s": 2}, 1):
        study.dataset("ground", "site_amplification", "g.csv", table, scale=scale, mesh_size_m=250)
        found = study.refresh().value("select amplification from inputs.site_amplification")
        assert found == pytest.approx(expected)


@needs_shared
def test_a_release_s_rates_are_scaled(study):
    path = SHARED / "cases/jshis-2024/P-Y2024-PRM.zip"
    study.dataset("plain", "source_model", path)
    study.dataset("twice", "source_model", path, scale={"annual_rate": 2}).refresh()
    for table in ("ruptures", "sources"):
        rate = dict(study.rows(f"select dataset, sum(annual_rate) from inputs.{table} group by 1"))
        assert rate["twice"] == pytest.approx(2 * rate["plain"])


def headline(estimate):
    one = estimate[0]
    return {"value": one.value, "standard_error": one.standard_error, "influence": one.influence}


def test_a_difference_s_error_is_its_scatter_over_seeds():
    """The two have other counts of draws, and choose some events by lot."""
    rate, stated, found = np.geomspace(1, 1e-2, 60), [], []
    for seed in range(200):
        random = np.random.default_rng(seed)
        luck, keys = random.normal(size=(60, 40)), random.integers(2**64, size=60, dtype=np.uint64)
        pair = []
        for factor in (1, 1.1):
            draws = Draws.by_lot(rate, 30 * factor * rate, keys)
            pair.append(
                headline(draws.traced_total(np.exp(0.5 * factor * luck[draws.event, draws.number])))
            )
        stated.append(error_of_sum([(-1, pair[0]), (1, pair[1])])[0])
        found.append(pair[1]["value"] - pair[0]["value"])
    assert np.sqrt(np.mean(np.square(stated))) == pytest.approx(np.std(found), rel=0.2)


def test_plain_samples_have_the_error_of_their_paired_differences():
    first, noise = np.random.default_rng(1).normal(size=(2, 5000))
    second = first + 0.1 * noise
    pair = [headline(estimates.traced_mean(values)) for values in (first, second)]
    error, paired = error_of_sum([(-1, pair[0]), (1, pair[1])])
    assert paired and error == pytest.approx(0.1 / np.sqrt(5000), rel=0.25)
