"""The views that `show tables` lists: one for each question, with one row for each thing.

Each query reads the released tables, and `steps`, which has the base's steps with their
`position`, `kind` and `earthquake`. Of the analyses that have one thing, the first gives its row.
"""

from dataclasses import dataclass

from .contract import (
    Column,
    Contract,
    fraction,
    geometry,
    integer,
    money,
    number,
    place,
    text,
)


@dataclass(frozen=True)
class PlainView:
    name: str
    question: str
    own: tuple[Column, ...]
    query: str  # with `analysis`, and the columns of `own`
    thing: str  # the columns that tell one thing from another
    order: str

    @property
    def contract(self) -> Contract:
        columns = *self.own, *(_OF_ANALYSES if self.thing else ())
        return Contract("main", self.name, self.question, (), columns)


_OF_ANALYSES = (
    text("analysis", "The first analysis of the study that has this thing, whose row this is"),
    text("other_analyses", "Later ones that have it too; see the schema results", optional=True),
)
_NAME = text("name", "What its owner would call it")
_KIND = text("kind", "The kind of analysis")
_EARTHQUAKE = text("earthquake", "The step that maps the earthquake")
_LOSS = money("annual_expected_loss", "Mean loss", "year")
_PLACE = geometry("Where it is", optional=True)
_STRETCH = (
    _NAME,
    text("line", "The line"),
    text("from_station", "The station at which it begins"),
    text("to_station", "That at which it ends"),
    number("from_km", "The kilometre post at which it begins", "km"),
    number("to_km", "That at which it ends", "km"),
)
_STRETCH_NAME = "line || ', ' || from_station || '–' || to_station AS name"
_POINT = place("it", optional=True)
_CUT_OFF = (
    _NAME,
    number("population", "Its people", "people", optional=True),
    text("status", "Whether roads join it to a hub in normal times. If not, it has no figures"),
)


def _days(name: str, meaning: str, unit: str = "days") -> Column:
    return number(name, meaning, unit, optional=True)


_IF_CUT_OFF = (
    _days("p50_days_if_cut_off", "If it is cut off, the median time"),
    _days("p90_days_if_cut_off", "And the time that is enough nine times in ten"),
)


def _in_horizon(name: str, unit: str = "days") -> Column:
    return _days(f"{name}_in_horizon", f"{name}, up to the analysis's horizon_days", unit)


def _with_rest(query: str, amount: str) -> str:
    """Return a query of each analysis's parts, with one more row for the rest of its total.

    The rest is the assets that are in no group. Where lines share track, and so add up to more than
    the total, the row is negative.
    """
    return f"""
    WITH every AS ({query}), parts AS (FROM every WHERE name <> '(all)')
    FROM parts UNION ALL BY NAME
    SELECT analysis, whole.{amount} - coalesce(sum(parts.{amount}), 0) AS {amount},
        if(sum(parts.{amount}) > whole.{amount}, '(shared track)', analysis) AS name
    FROM every whole LEFT JOIN parts USING (analysis) WHERE whole.name = '(all)'
    GROUP BY analysis, whole.{amount}
    HAVING count(parts.name) = 0 OR sum(parts.{amount}) < whole.{amount} * (1 - 1e-6)
        OR sum(parts.{amount}) > whole.{amount} * (1 + 1e-5)
        AND analysis IN (SELECT analysis FROM steps WHERE kind = 'line_loss')"""


_ANNUAL_LOSSES = """
    SELECT analysis, line AS name, annual_expected_loss FROM results.line_summary
    UNION ALL SELECT analysis, '(all)', sum(annual_expected_loss - shared_loss)
    FROM results.source_risk WHERE shared_loss IS NOT NULL GROUP BY analysis
    UNION ALL SELECT analysis, subject, any_value(annual_expected_loss)
    FROM results.annual_loss JOIN steps USING (analysis) WHERE kind = 'downtime' GROUP BY ALL
    UNION ALL (SELECT analysis, asset_group, annual_expected_loss FROM results.group_risk
    WHERE consequence = 'total' QUALIFY 1 = dense_rank() OVER (
        PARTITION BY analysis ORDER BY fractile <> 'mean', fractile <> 'median',
        least(abs(try_cast(fractile AS DOUBLE) - 0.5),
            abs(try_cast(fractile AS DOUBLE) / 100 - 0.5)), fractile))"""
_EARTHQUAKE_LOSSES = """
    SELECT analysis, subject AS name, mean_loss, p10_loss, p90_loss
    FROM results.scenario_loss JOIN steps USING (analysis) WHERE kind <> 'portfolio'"""
_STRICTEST = "QUALIFY flow_loss_limit = min(flow_loss_limit) OVER (PARTITION BY analysis, route)"
_CRITICAL_STRETCHES = " UNION ALL ".join(
    f"""(SELECT analysis, name, route AS holds_up, rank, {saved} AS days_saved,
        'days{a_year}' AS unit, geometry, {saved}_in_horizon AS days_saved_in_horizon
        FROM results.{annual}critical_roads WHERE level = 'stretch' {_STRICTEST})
    UNION ALL SELECT analysis, name, 'isolation', rank, {saved},
        replace(days_counted, '_', '-') || '{a_year}', geometry, {saved}_in_horizon
        FROM results.{annual}isolation_bottlenecks WHERE level = 'stretch'"""
    for annual, saved, a_year in (
        ("", "expected_days_saved", ""),
        ("annual_", "days_saved_per_year", " a year"),
    )
)

VIEWS = (
    PlainView(
        "annual_losses",
        "What will earthquakes cost a year? One row for each line, group of assets or plant, which "
        "add up. A line's loss is its repairs; its fares are in line_stops",
        (_NAME, _KIND, _LOSS),
        _with_rest(_ANNUAL_LOSSES, "annual_expected_loss"),
        "kind, name",
        "annual_expected_loss DESC",
    ),
    PlainView(
        "earthquake_losses",
        "What would one earthquake cost? One row for each line, group of assets or plant. The "
        "means of one earthquake add up, and the ends of the ranges don't",
        (
            *(_NAME, _KIND, _EARTHQUAKE, money("mean_loss", "Mean loss")),
            money("p10_loss", "The loss is below this one time in ten", optional=True),
            money("p90_loss", "And above this one time in ten", optional=True),
        ),
        _with_rest(_EARTHQUAKE_LOSSES, "mean_loss"),
        "kind, name",
        "mean_loss DESC",
    ),
    PlainView(
        "stretches",
        "Where on the railway is the loss? One row for each stretch between stations. Losses add "
        "up to their line's; days don't, since stretches stop together",
        (
            *_STRETCH,
            _LOSS.but(meaning="Mean cost of repairs"),
            _days("expected_days_per_year", "Mean time stopped", "days per year"),
            _PLACE,
        ),
        f"""SELECT r.*, {_STRETCH_NAME}, expected_days_per_year FROM results.stretch_risk r
        LEFT JOIN results.annual_stretch_suspension USING (analysis, line, from_station, to_station)
        """,
        "name",
        "annual_expected_loss DESC",
    ),
    PlainView(
        "line_stops",
        "How long do trains stop in a year? One row for each line",
        (
            _NAME,
            fraction("annual_probability", "The chance of a stop in a year"),
            _days("expected_days_per_year", "Mean time stopped", "days per year"),
            money("lost_fares_per_year", "Mean fares lost", "year", optional=True),
        ),
        "SELECT *, line AS name FROM results.annual_line_suspension",
        "name",
        "expected_days_per_year DESC",
    ),
    PlainView(
        "earthquake_stops",
        "What would one earthquake stop, and until when? One row for each line, route, plant or "
        "place",
        (
            *(_NAME, text("subject_type", "What it is"), _EARTHQUAKE),
            fraction("probability", "The chance that it is stopped or cut off"),
            _days("p50_days", "The day by which it is back, as likely as not"),
            _days("p90_days", "And nine times in ten"),
        ),
        "SELECT *, subject AS name FROM results.scenario_stops",
        "subject_type, name",
        "probability DESC",
    ),
    PlainView(
        "loss_sources",
        "Which faults and zones cause the railway's loss? One row for each source, which add up",
        (_NAME, text("source_id", "Its code"), _LOSS),
        """SELECT analysis, source_id, coalesce(source_name, source_id) AS name,
        sum(annual_expected_loss - coalesce(shared_loss, 0)) AS annual_expected_loss
        FROM results.source_risk
        SEMI JOIN (SELECT arg_min(analysis, position) AS analysis, line
            FROM results.line_summary JOIN steps USING (analysis) GROUP BY line)
        USING (analysis, line) GROUP BY ALL""",
        "analysis, source_id",
        "annual_expected_loss DESC",
    ),
    PlainView(
        "loss_causes",
        "How much of a year's loss is from shaking, ground failure or tsunami? One row for each "
        "line, group of assets or plant and each cause, which add up to its loss",
        (_NAME, _KIND, text("cause", "The cause"), _LOSS, fraction("share", "Of its whole loss")),
        """SELECT loss.*, if(subject = '(all)', analysis, subject) AS name
        FROM results.annual_loss_by_cause loss JOIN steps USING (analysis) WHERE kind <> 'portfolio'
        QUALIFY bool_or(cause <> 'shaking') OVER (PARTITION BY analysis)
            AND (subject <> '(all)' OR bool_and(subject = '(all)') OVER (PARTITION BY analysis))""",
        "kind, name, cause",
        "annual_expected_loss DESC",
    ),
    PlainView(
        "damage_causes",
        "Where does each cause do its damage? One row for each asset, link or piece of track and "
        "each cause, in a year or else in one earthquake",
        (
            *(_NAME, _KIND, text("cause", "The cause")),
            fraction("annual_probability", "The chance of its damage in a year", optional=True),
            fraction("probability", "Or that in the analysis's one earthquake", optional=True),
            _PLACE,
        ),
        "FROM results.annual_asset_causes UNION ALL BY NAME FROM results.asset_causes",
        "kind, asset, cause",
        "coalesce(annual_probability, probability) DESC",
    ),
    PlainView(
        "damage_in_a_year",
        "What is likeliest to be damaged? One row for each asset, link or piece of track",
        (
            *(_NAME, _KIND),
            fraction("annual_probability", "The chance of any damage in a year, for each unit"),
            _PLACE,
        ),
        "FROM results.annual_damage WHERE severity = 1",
        "kind, asset",
        "annual_probability DESC",
    ),
    PlainView(
        "damage_in_earthquake",
        "What would one earthquake damage? One row for each asset, link or piece of track",
        (
            *(_NAME, _KIND, _EARTHQUAKE),
            fraction("probability", "The chance of any damage, for each unit"),
            _PLACE,
        ),
        "FROM results.scenario_damage WHERE severity = 1",
        "kind, asset",
        "probability DESC",
    ),
    PlainView(
        "works",
        "What should be strengthened? One row for each work that an analysis's largest budget "
        "buys. Costs and savings add up. Other budgets are in results.programme_works",
        (
            *(integer("rank", "By benefit over cost"), _NAME, text("retrofit", "What is done")),
            *(money("budget", "That budget"), money("cost", "Paid once")),
            money("annual_saving", "Its part of the saving", "year", optional=True),
            number("benefit_cost_ratio", "The discounted saving over the cost", optional=True),
            _days("days_saved", "For roads, its part of the days saved"),
            _PLACE,
            _in_horizon("days_saved"),
        ),
        """FROM results.programme_works SEMI JOIN (
            SELECT analysis, max(budget) AS budget FROM results.programmes GROUP BY ALL)
        USING (analysis, budget)""",
        "kind, asset",
        "position, rank",
    ),
    PlainView(
        "places_cut_off",
        "Who would one earthquake cut off? One row for each place",
        (
            *(*_CUT_OFF, _EARTHQUAKE),
            fraction("probability", "The chance that it is cut off", optional=True),
            _days("expected_days", "Mean time cut off, counting 0 where it is not"),
            *_POINT,
            *(_in_horizon("expected_days"), *_IF_CUT_OFF),
        ),
        "SELECT *, site AS name FROM results.isolation",
        "name",
        "rank",
    ),
    PlainView(
        "places_cut_off_in_a_year",
        "Who is cut off, over all earthquakes? One row for each place",
        (
            *_CUT_OFF,
            fraction("annual_probability", "The chance of being cut off in a year", optional=True),
            _days("expected_days_per_year", "Mean time cut off", "days per year"),
            *_POINT,
            *(_in_horizon("expected_days_per_year", "days per year"), *_IF_CUT_OFF),
        ),
        "SELECT *, site AS name FROM results.annual_isolation",
        "name",
        "rank",
    ),
    PlainView(
        "route_stops",
        "How often do road routes fail? One row for each route, at its strictest limit",
        (
            _NAME,
            fraction("flow_loss_limit", "The loss of capacity that can be borne"),
            number("interruptions_per_year", "Mean number", "per year"),
            _days("expected_days_per_year", "Mean time interrupted", "days per year"),
            _in_horizon("expected_days_per_year", "days per year"),
        ),
        f"SELECT *, route AS name FROM results.route_annual {_STRICTEST}",
        "name",
        "expected_days_per_year DESC",
    ),
    PlainView(
        "critical_stretches",
        "Which roads decide the wait? One row for each stretch between junctions and each thing "
        "that it holds up. Savings don't add up",
        (
            _NAME,
            text("holds_up", "A route, at its strictest limit; or isolation"),
            integer("rank", "Among the stretches, for that"),
            _days("days_saved", "Saved if it could not close, as unit says"),
            text("unit", "Days, or person-days; in one earthquake or a year"),
            _PLACE,
            _in_horizon("days_saved"),
        ),
        _CRITICAL_STRETCHES,
        "name, holds_up, unit",
        "position, holds_up, rank",
    ),
    PlainView(
        "bridges_at_risk",
        "Which road bridges close? One row for each bridge",
        (
            *(_NAME, text("status", "Whether it is on a road. If not, it has no figures")),
            fraction("closure_probability", "In one earthquake", optional=True),
            _days("expected_days_closed", "In one earthquake"),
            number("closures_per_year", "Over all earthquakes", "per year", optional=True),
            *_POINT,
        ),
        "FROM results.bridge_risk",
        "bridge",
        "expected_days_closed DESC, closures_per_year DESC",
    ),
    PlainView(
        "plant_bottlenecks",
        "What holds a plant back? One row for each component and scenario, with no measure taken. "
        "Savings don't add up",
        (_NAME, text("scenario", "The earthquake"), _days("days_saved", "If it could not stop")),
        """SELECT DISTINCT analysis, node AS name, scenario, days_saved FROM results.bottlenecks
        WHERE plan = 'none'""",
        "name, scenario",
        "scenario, days_saved DESC",
    ),
    PlainView(
        "plans_chosen",
        "Which measures should a plant take? One row for each way of choosing",
        (
            text("over", "All earthquakes; or one scenario, taken as sure to come"),
            text("criterion", "The way of choosing"),
            text(
                "plan", "Its measures, joined by +; empty if none meets the target", optional=True
            ),
            money("cost", "Its present cost", optional=True),
            money("annual_saving", "Over all earthquakes", "year", optional=True),
            _days("expected_days", "In the scenario, with the plan"),
        ),
        """SELECT analysis, 'all earthquakes' AS "over", criterion, plan, cost, annual_saving
        FROM results.annual_plan_choices UNION ALL BY NAME
        SELECT analysis, scenario AS "over", criterion, plan, cost, expected_days
        FROM results.plan_choices""",
        'analysis, "over", criterion',
        'position, "over", criterion',
    ),
    PlainView(
        "insurance_options",
        "Keep, insure or retrofit? One row for each option. They are alternatives",
        (
            _NAME,
            money("annual_cost", "Loss kept, premiums and works", "year"),
            fraction("confidence", "The lowest that the study gives"),
            money("tail_value_at_risk", "Mean loss kept in the years beyond that confidence"),
        ),
        """SELECT *, option AS name FROM results.cover_options
        QUALIFY confidence = min(confidence) OVER (PARTITION BY analysis)""",
        "analysis, name",
        "position, annual_cost",
    ),
    PlainView(
        "to_inspect",
        "What should be inspected first, after a real earthquake? One row for each thing",
        (
            *(integer("rank", "Its turn"), _NAME, _KIND),
            fraction("probability", "The chance that it is damaged", optional=True),
            number("jma_intensity", "What it felt", "JMA intensity", optional=True),
            _PLACE,
            text("cause", "The likeliest cause; empty if only shaking is counted", optional=True),
        ),
        "FROM results.inspections",
        "kind, name, rank",
        "position, rank",
    ),
)

HEADLINE_FIGURES = PlainView(
    "headline_figures",
    "The figures that a run prints. One row for each; wholes stand beside their parts",
    (
        text("step", "The step's name in the study"),
        text("subject", "What the figure is of"),
        text("figure", "The figure's name"),
        number("value", "The figure", "given by unit", optional=True),
        number("standard_error", "Its sampling error", "given by unit", optional=True),
        text("unit", "Its unit", optional=True),
    ),
    """SELECT analysis, analysis AS step, subject, figure, value, standard_error,
    h.position AS place, CASE unit WHEN 'money' THEN currency ELSE unit END AS unit
    FROM (SELECT *, name AS analysis FROM audit.headlines WHERE run_id = {run_id}) h
    JOIN audit.runs USING (run_id)""",
    "",
    "position, place",
)
CATALOGUE = Contract(
    "main",
    "table_catalogue",
    "What is here? One row for each view, and each table that the published run fills",
    (),
    (
        text("name", "The name to query it by"),
        integer("row_count", "Its rows", optional=True),
        text("steps", "The steps that fill it", optional=True),
        text("meaning", "What one row is"),
    ),
)
ALL = (CATALOGUE, *(view.contract for view in (HEADLINE_FIGURES, *VIEWS)))
