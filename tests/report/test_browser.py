"""Reports, in a real browser."""

import re

import pytest

from quakeline import api, examples
from support import EVENTS, TRACK, feature, layer

SCALES = {"million": 1e6, "billion": 1e9, "万": 1e4, "億": 1e8, "%": 0.01}
HEADLINES = {
    "rail_risk": "select s.annual_expected_loss, value_at_risk, tail_value_at_risk "
    "from results.portfolio_risk join results.portfolio_summary s using (analysis) "
    "where analysis = 'rail_risk' and curve = 'mean' "
    "and confidence = 0.99",
    "road_risk": "select interruption_probability, expected_days_in_horizon, "
    "p90_days_if_interrupted, "
    "(select max(expected_days_saved_in_horizon) from results.road_bottlenecks "
    "where flow_loss_limit = 0.2) "
    "from results.route_recovery where flow_loss_limit = 0.2",
    "supply_chain": "select p.expected_days, (select max(days_saved) from results.bottlenecks "
    "where plan = 'none'), c.cost, c.expected_days from results.plans p, results.plan_choices c "
    "where p.plan = 'none' and criterion = 'least_total_cost'",
    "finance": "select annual_cost, tail_value_at_risk from results.cover_options "
    "where option = 'keep'",
}
# Drawn text that leaves its chart, or lies on other text.
CROWDED = """() => [...document.querySelectorAll('.drawn svg')].flatMap(svg => {
    const frame = svg.getBoundingClientRect();
    const texts = [...svg.querySelectorAll('text')].map(t => [t, t.getBoundingClientRect()]);
    const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
        && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 4;
    return texts.filter(([t, a]) => a.left < frame.left - 1 || a.right > frame.right + 1
        || a.top < frame.top - 3 || a.bottom > frame.bottom + 3
        || texts.some(([u, b]) => u !== t && meet(a, b)))
        .map(([t]) => svg.parentNode.ariaLabel + ': ' + t.textContent);
})"""


def as_read(text):
    number = float(re.match(r"[\d,.]+", text)[0].replace(",", ""))
    return number * next((scale for word, scale in SCALES.items() if word in text), 1)


@pytest.mark.parametrize("language", ["en", "ja"])
def test_regionals_headline_figures_are_the_warehouses(example, example_report, browse, language):
    study, page = example("regional"), browse(example_report("regional", language))
    for step, query in HEADLINES.items():
        figures = page.locator(f"#answers [data-step={step}] data").all()
        shown = {float(own.get_attribute("value")): own.inner_text() for own in figures}
        [row] = study.rows(query)
        for value in row:
            assert as_read(shown[value]) == pytest.approx(value, rel=0.005)
    answers = page.inner_text("#answers")
    assert ("億円" in answers and "万円" in answers) == (language == "ja")
    charts = page.locator("section:not(#decision) .drawn")  # the first page repeats one of them
    assert charts.count() == page.locator("details.numbers table").count() > 12


@pytest.mark.parametrize(
    ("name", "language"),
    [(name, ("en", "ja")[at % 2]) for at, name in enumerate(examples.titles())],
)
def test_every_example_fits_a_phone_and_a_desk(example_report, browse, name, language):
    path = example_report(name, language)
    for width in (360, 1100):
        page = browse(path, width)
        assert page.evaluate("document.documentElement.scrollWidth") == width
        assert page.evaluate(CROWDED) == []
    assert page.locator("#answers data").count() > 4
    assert not re.search(r"\b(nan|None|inf)\b", page.text_content("main"))


def test_markup_in_a_name_is_shown_and_not_run(study, browse):
    names = ["<script>alert(1)</script>", '京王線 "&amp;" $x^$ </svg><img src=x onerror=alert(1)>']
    tracks = [[(lon + at / 50, lat) for lon, lat in TRACK] for at in range(2)]
    study.with_line_loss(description=names[0]).content["name"] = names[1]
    study.write("lines.geojson", layer(*map(lambda t, n: feature(t, line=n), tracks, names)))
    study.write("events.csv", EVENTS.replace("trench", "<b>{x}</b>").replace("slab", "$\\a$"))
    study.content["analyses"][names[0]] = study.content["analyses"].pop("risk")
    page = browse(api.load(study.refresh().folder).report(study.folder / "report.html"))
    assert page.locator("script, img, svg b").count() == 0
    assert page.inner_text("h1") == page.title() == names[1]
    assert set(page.locator(".legend span").all_inner_texts()) >= set(names)
    assert set(page.locator("td").all_text_contents()) >= {*names, "<b>{x}</b>"}
    assert set(page.locator("svg text").all_text_contents()) >= {"<b>{x}</b>", "$\\a$"}
    # The page brings its own letters, for a machine with no Japanese font.
    assert page.evaluate("async () => (await [...document.fonts][0].load()).status") == "loaded"
