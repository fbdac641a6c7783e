"""How often each intensity is exceeded, and the catalogues that it can be counted from."""

from typing import Any

from ..columns import DEPTH, FRACTILE, MEASURE, TYPE, off_scale
from ..contract import Contract, Rule, all_or_none, boolean, fraction, number, place, text, time
from ..names import Naming
from .sources import MESH_CODE, MESH_SIZE, VALID_MESH

CURVE_KEY = ("site", "fractile", "measure", "level")
_INTENSITY = number(
    "intensity", "The level of shaking", "given by measure", at_least=0, at_most=1e4
)
_RATE = number(
    "annual_rate",
    "Rate at which it is exceeded",
    "per year",
    at_least=0,
    at_most=5000,
    japanese="年発生率 年発生頻度 年超過頻度",
)
_LEVEL = text("level", "Where the shaking is", one_of=("bedrock", "surface"))
_SCATTER = boolean("includes_scatter", "Whether the scatter of ground motion is in the curve")
_SITE = text(
    "site", "The curve's name", japanese="地点 地点名 拠点 拠点名 サイト", naming=Naming("site")
)


def _rises(frame: Any) -> Any:
    ordered = frame.sort_values(["intensity", "annual_rate"], ascending=[True, False])
    before = ordered.groupby(list(CURVE_KEY), dropna=False).annual_rate.shift()
    return (ordered.annual_rate > before * (1 + 1e-9)).reindex(frame.index)


_FALLS = Rule("a curve must not rise with intensity", ("intensity", "annual_rate", "site"), _rises)

HAZARD_CURVES = Contract(
    "inputs",
    "hazard_curves",
    "One row for each point of each hazard curve",
    (),
    (
        _SITE.but(optional=True, meaning="The curve's name; else its mesh code or place"),
        *place("the site", optional=True),
        MESH_CODE.but(optional=True, aliases=("meshcode",)),
        MESH_SIZE.but(optional=True),
        FRACTILE.but(optional=True),
        MEASURE.but(meaning="The measure of intensity"),
        _LEVEL.but(optional=True),
        _INTENSITY,
        _RATE.but(optional=True),
        fraction(
            "probability",
            "Chance that it is exceeded within `years`",
            optional=True,
            hint="Is it in per cent?",
            japanese="超過確率",
        ),
        number("years", "The period of that chance", "years", above=0, optional=True),
        number(
            "return_period_years",
            "One over the rate",
            "years",
            above=0,
            optional=True,
            japanese="再現期間",
        ),
        _SCATTER.but(optional=True),
    ),
    (
        VALID_MESH,
        all_or_none("a place", ("lon", "lat")),
        Rule(
            "a point needs annual_rate, return_period_years, or probability with years",
            ("annual_rate", "probability", "years", "return_period_years"),
            lambda f: f.annual_rate.isna(),
        ),
        Rule(
            "the intensity must be on the scale of its measure",
            ("intensity", "measure"),
            lambda f: off_scale(f.intensity, f.measure),
        ),
        Rule(
            "a site must have one place",
            ("site", "lon", "lat"),
            lambda f: (f.groupby("site")[["lon", "lat"]].transform("nunique") > 1).any(axis=1),
        ),
        _FALLS,
        Rule(
            "a curve needs two points that have an intensity above 0 and a probability below 1",
            ("site", "fractile"),
            lambda f: f.groupby(list(CURVE_KEY), dropna=False).intensity.transform("size") < 2,
        ),
    ),
    set_aside_by="site",
    identity=(*CURVE_KEY, "intensity"),
    fixed_by_name=("lon", "lat", "mesh_code"),
    needs_one_of=(("annual_rate", "probability", "return_period_years"),),
)

SITE_HAZARD = Contract(
    "models",
    "site_hazard",
    "One row for each point of each site's hazard curve",
    ("site", "intensity"),
    (
        _SITE,
        *place("the site"),
        FRACTILE,
        MEASURE,
        _LEVEL,
        _INTENSITY.but(at_most=None),
        _RATE,
        _SCATTER,
    ),
    (_FALLS,),
)

CATALOGUE = Contract(
    "inputs",
    "catalogue",
    "One row for each earthquake that happened",
    (),
    (
        time(
            "time",
            "When it happened",
            aliases=("date", "origin_time"),
            japanese="発生日時 発震時刻 発生時刻",
        ),
        *place("the epicentre"),
        DEPTH.but(meaning="Depth of the hypocentre", at_least=-10, aliases=("depth",)),
        number(
            "magnitude",
            "Taken as Mw",
            at_least=-2,
            at_most=10,
            aliases=("mag", "mw"),
            japanese="マグニチュード",
        ),
        TYPE.but(name="tectonic_type", optional=True),
        text("event_type", "Such as earthquake, or explosion", optional=True, aliases=("type",)),
    ),
    (
        Rule(
            "an earthquake must not repeat",
            ("time", "lon", "lat", "magnitude"),
            lambda f: f.duplicated(["time", "lon", "lat", "magnitude"], keep=False),
            unique=True,
        ),
    ),
)
