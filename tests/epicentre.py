"""A synthetic subject of every kind at one epicentre, where the median PGV is 45.899 cm/s."""

import numpy as np
import pytest
from scipy import stats

from support import feature, layer

RATE, PGV, SIGMA = 0.01, 45.899, 0.2
LON, LAT = 139.056, 35.004
ENDS = [[LON - 0.002, LAT], [LON + 0.002, LAT]]
CELL = "52394004"
SCATTER = {"sigma_log10": SIGMA, "truncation": None, "between_event_share": 1}
ANNUAL = {"sources": "sources", "ground": 1, "variability": SCATTER}
SCATTERED = {"shaking": "map", "variability": SCATTER}
SCORES = stats.norm.ppf((np.arange(2000) + 0.5) / 2000)
SHAKING = PGV * 10 ** (SIGMA * SCORES)
PIERS = "pier,route,structure,count,new_cost,lon,lat\n" + "".join(
    f"{name},ring,pier,{count},1000,{LON},{LAT}\n" for name, count in (("P", 1), ("Q", 3))
)
LEVEL = dict.fromkeys(
    ("equipment_per_m", "equipment_share", "days_stopped", "days_stopped_derailed"), 0
)
LEVEL |= dict.fromkeys(("cars_repaired", "crew_deaths", "passenger_deaths", "injuries"), 0)
PRICES = dict.fromkeys(
    ("car_repaired", "crew_death", "passenger_death", "injury", "day_stopped"), 0
)
SUBJECTS = {
    "lines": {"kind": "line_loss", "lines": "track", "loss_model": "rail", "damage_correlation": 0},
    "roads": {
        "kind": "road_recovery",
        "roads": "road",
        "routes": {"way": {"from": ENDS[0], "to": ENDS[1]}},
        "flow_loss_limits": 1,
    },
    "viaduct": {
        "kind": "viaduct",
        "piers": "piers",
        "fragility": "curves",
        "damage_correlation": 0,
        "states": {
            name: {"severity": at, "repair_ratio": at, "days_closed": days}
            for at, (name, days) in enumerate({"B": 0, "A": 30, "As": 30}.items(), 1)
        },
        "users_loss_per_day": {"ring": 100},
    },
    "trains": {
        "kind": "derailment",
        "sections": "sections",
        "fragility": "curves",
        "levels": {at: LEVEL | {"structure_per_m": at, "cars_destroyed": 1} for at in "234"},
        "prices": PRICES | {"car_destroyed": 5000},
    },
    "sewer": {
        "kind": "sewer",
        "pipes": "pipes",
        "soils": "soil",
        "sv_m_s_per_gal": 0.004,
        "tariff_per_m3": 0,
        "loss_per_person_day": 0,
    },
    "plant": {
        "kind": "downtime",
        "components": "components",
        "sites": "sites",
        "top": "top",
        "tree": {"top": {"all": ["machine", "way"]}},
        "routes": {"way": {"analysis": "roads", "route": "way", "flow_loss_limit": 1}},
        "loss_per_day": 10,
    },
}


def region(study):
    place = f"{LON},{LAT}"
    files = {
        "sources": (
            "source_model",
            f"event_id,annual_rate,mw,type,lon,lat,depth_km\ne,{RATE},7,crustal,{place},10\n",
        ),
        "map": ("hazard_map", f"mesh_code,pgv_cm_s\n{CELL},{PGV}\n"),
        "ground": ("site_amplification", f"mesh_code,amplification\n{CELL},1\n"),
        "states": (
            "damage_states",
            "structure,state,measure,median,beta,loss,per_length_m\nviaduct,major,pgv_cm_s,80,0.4,1000,91\n",
        ),
        "piers": ("piers", PIERS),
        "curves": (
            "fragility_curves",
            "structure,state,measure,median,beta\n"
            + "".join(f"pier,{at},pgv_cm_s,{40 * at},0.4\n" for at in (1, 2, 3)),
        ),
        "sections": (
            "track_sections",
            "line,section,structure,length_m,lon,lat,presence,derailment_median,derailment_beta\n"
            f"L,s,pier,500,{place},0.3,60,0.3\n",
        ),
        "pipes": (
            "pipes",
            "pipe,lon,lat,diameter_mm,type,soil,length_m,unit_length_m,depth_m,survey_cost_per_m,repair_cost_per_m,rebuild_cost_per_m,flow_m3_s,people_served\n"
            f"p,{place},450,jointed,s,100,2.43,3,1,8,15,0.1,10\n",
        ),
        "soil": ("soil_layers", "soil,layer,type,thickness_m,n_value\ns,1,clay,20,3\n"),
        "components": (
            "components",
            "component,site,type,measure,median,beta,days_median,days_beta\nmachine,works,repairable,pgv_cm_s,80,0.4,10,0.4\n",
        ),
        "sites": ("sites", f"site,lon,lat\nworks,{place}\n"),
    }
    for name, (kind, text) in files.items():
        study.dataset(name, kind, f"{name}.csv", text)
    study.dataset(
        "track", "lines", "t.geojson", layer(feature(ENDS, line="L", structure="viaduct"))
    )
    study.dataset(
        "road", "roads", "r.geojson", layer(feature(ENDS, road_class="prefectural", lanes=2))
    )
    return study.step("models", "rail", "aggregate_loss", damage_states="states")


def reached(median, shaking=SHAKING):
    return stats.lognorm(0.4, scale=median).cdf(shaking)


def closed(shaking=SHAKING):
    intensity = 2.68 + 1.72 * np.log10(shaking)
    return 1 - np.exp(-0.3651 * stats.norm.cdf((intensity - 7.47) / 0.92))


def agrees(study, column, table, where, exact):
    [(value, error)] = study.rows(
        f"select {column}, {column}_se from results.{table} where {where}"
    )
    assert error < 0.1 * exact
    assert value == pytest.approx(exact, abs=4 * error + 3e-3 * exact), (table, column)
