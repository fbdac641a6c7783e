"""A study whose names are typed in several ways gives the figures of its tidy twin."""

import pytest

from quakeline.data_contracts.columns import STRUCTURES
from quakeline.data_contracts.names import Lookup, folded
from support import STATES, TRACK, Study, feature, layer


def twins(tmp_path, build, *queries):
    """`build` is given a function that chooses between a tidy spelling and a typed one."""
    found = []
    for at in (0, 1):
        study = Study(tmp_path / str(at))
        build(study, lambda *spellings, at=at: spellings[at])
        study.compute()
        found.append([study.rows(query) for query in queries])
    assert all(found[0]) and found[1] == found[0]
    return study


def test_what_counts_as_one_name():
    assert folded("Ｌｉｎｅ　 3") == folded("line 3") and folded("東急 東横線") == "東急東横線"
    assert folded("P 1 1") != folded("P 11")
    known = Lookup(STRUCTURES, ["a", "A", "高架橋", "盛土", "切土"])
    assert [known.matches(name) for name in ("A", "ａ", "Viaduct", "土工", "盛り土", "橋梁")] == [
        ["A"],
        ["A", "a"],
        ["高架橋"],
        ["切土", "盛土"],
        ["盛土"],
        [],
    ]
    assert Lookup(STRUCTURES, ["切土"]).matches("盛土") == []


def test_track_states_and_a_covers_part(tmp_path):
    def build(study, typed):
        study.with_line_loss()
        states = STATES.replace("bridge,major", typed("bridge,major", "橋りょう,Major"))
        study.write(
            "states.csv", states.replace("tunnel,minor", typed("tunnel", "ｔunnel") + ",minor")
        )
        track = layer(
            feature(TRACK[:2], line="North 1", structure=typed("viaduct", "高架橋")),
            feature(
                TRACK[1:], line=typed("North 1", "north　１"), structure=typed("earthwork", "盛土")
            ),
            feature([TRACK[2], (139.68, 35.63)], line="North 1"),
        )
        study.write("lines.geojson", track)
        study.step(
            "analyses",
            "c",
            "cover",
            losses="risk",
            years=5000,
            part={"risk": typed("North 1", "NORTH 1")},
            layers={"Top": {"deductible": 1e6, "loading": 0.2}},
            options={"buy": {"covers": typed("Top", "top")}},
        )

    study = twins(
        tmp_path,
        build,
        "select line, annual_expected_loss, value_at_risk from results.line_risk order by all",
        "select cover, premium from results.cover_prices",
    )
    said = [message for (message,) in study.rows("select message from audit.notes")]
    assert any("'橋りょう' as 'bridge'" in message for message in said)
    assert any("'高架橋' as 'viaduct'" in message for message in said)


def test_users_names_are_kept_and_a_doubt_names_both(study):
    states = STATES.replace("viaduct", "高架橋").replace("earthwork", "盛土")
    study.with_loss_model().write("states.csv", states).compute()
    shares = dict(study.rows("select structure, length_m from models.structure_shares"))
    assert shares == {"高架橋": 4000, "盛土": 28_000, "bridge": 4000, "tunnel": 4000}
    study.write("states.csv", states + "切土,minor,pgv_cm_s,30,0.4,1000,100\n")
    assert "'earthwork' could be '切土' or '盛土'" in study.problems()


@pytest.mark.parametrize("order", [1, -1])
def test_a_spelling_is_chosen_whatever_the_order_and_whole_sets_stay_apart(study, order):
    rows = [("Wall", 1), ("wall", 2), ("a", 1), ("a", 2), ("A", 1), ("A", 2), ("x", 1)][::order]
    content = "".join(f"{name},{state},pga_gal,{100 * state},0.3\n" for name, state in rows)
    header = "structure,state,measure,median,beta\n"
    study.dataset("f", "fragility_curves", "f.csv", header + content).compute()
    counts = dict(study.rows("select structure, count(*) from inputs.fragility_curves group by 1"))
    assert counts == {"Wall": 2, "a": 2, "A": 2, "x": 1}
    assert "'A' and 'a'" in study.note("names_alike")[0]


def test_where_keeps_every_spelling(study):
    content = STATES.replace("viaduct,major", "Viaduct,major")
    study.dataset("d", "damage_states", "d.csv", content)
    study.content["datasets"]["d"]["where"] = {"structure": ["viaduct", "トンネル"]}
    assert study.compute().value("select count(*) from inputs.damage_states") == 4


def test_components_sites_scenarios_and_gates(tmp_path):
    def build(study, typed):
        pump, east = typed("Pump", "ＰＵＭＰ"), typed("East", "east")
        components = "component,site,type,measure,median,beta,days_median,days_beta\n" + "".join(
            f"{name},{site},repairable,pgv_cm_s,50,0.5,10,0.4\n"
            for name, site in (("Pump", east), ("a", "West"), ("A", "West"))
        )
        sites = f"site,scenario,pgv_cm_s\nEast,Big,50\nWest,{typed('Big', 'big')},70\n"
        study.dataset("c", "components", "c.csv", components).dataset("s", "sites", "s.csv", sites)
        study.step(
            "analyses",
            "d",
            "downtime",
            components="c",
            sites="s",
            top=typed("Top", "top"),
            tree={"Top": {"any": [pump, typed("Both", "both")]}, "Both": {"all": ["a", "A"]}},
            measures={"Fix": {"cost": 1, "strengthen": {pump: {"median": 90}}}},
            plans=[typed("Fix", "fix")],
            samples=200,
            simulation={"waits_for": {pump: "a"}},
        )

    study = twins(
        tmp_path,
        build,
        "select scenario, plan, node, expected_days from results.downtime order by all",
        "select plan, expected_days from results.simulated_downtime order by all",
    )
    study.content["analyses"]["d"]["top"] = "ａ"
    assert "could be 'A' or 'a'" in study.problems()


def test_piers_curves_routes_and_nodes(tmp_path):
    def build(study, typed):
        network = (
            "link_id,from_node,to_node,capacity_veh_h,length_km,free_flow_min,b,power\n"
            f"span,A,Town,1000,10,10,1,1\nhills,A,{typed('Town', 'town')},1500,20,15,1,1\n"
            "ramp,a,A,1000,1,2,0,1\n"
        )
        demand = f"origin,destination,veh_h\na,{typed('Town', 'TOWN')},1500\n"
        study.dataset("n", "traffic_network", "n.csv", network)
        study.dataset("d", "traffic_demand", "d.csv", demand)
        study.step(
            "analyses",
            "t",
            "traffic",
            network="n",
            demand="d",
            routes={typed("East", "EAST"): typed("span", "Span")},
            periods={"day": {"hours": 10}},
            vehicles={"car": {"per_minute": 50, "per_km": 20}},
        )
        hazard = f"site,pga_gal,annual_rate\nBay,10,1\n{typed('Bay', 'bay')},5000,0.000004\n"
        curves = (
            "structure,state,measure,median,beta\nweak,1,pga_gal,200,0.3\nfirm,1,pga_gal,400,0.3\n"
        )
        piers = "pier,route,site,structure,new_cost\nP1,East,Bay,weak,9\nR,West,Bay,weak,9\n"
        piers += typed("P2,East,Bay,weak,9\n", "P2,east,ＢＡＹ,Weak,9\n")
        study.dataset("h", "hazard_curves", "h.csv", hazard).dataset("p", "piers", "p.csv", piers)
        study.dataset("f", "fragility_curves", "f.csv", curves)
        works = {
            "cost": 2,
            "assets": typed("P*", "ｐ*"),
            "set": {"structure": typed("firm", "Firm")},
        }
        study.step(
            "analyses",
            "v",
            "viaduct",
            hazard="h",
            piers="p",
            fragility="f",
            traffic="t",
            states={"A": {"severity": 1, "repair_ratio": 1, "days_closed": 30}},
            users_loss_per_day={typed("West", "west"): 10},
            retrofits={"jacket": works},
        )

    twins(
        tmp_path,
        build,
        "select route, users_loss from results.route_closure order by all",
        "select asset, risk_avoided from results.retrofit_ranking order by all",
    )


def test_road_classes(tmp_path):
    def build(study, typed):
        roads = layer(
            feature(TRACK[:2], link_id="a", road_class="Farm road", lanes=2),
            feature(TRACK[1:], link_id="A", road_class=typed("Farm road", "farm  road"), lanes=1),
        )
        capacity = {typed("Farm road", "FARM ROAD"): 500}
        study.dataset("r", "roads", "r.geojson", roads, lane_capacity_veh_day=capacity)

    query = "select link_id, road_class, capacity_veh_day from inputs.road_links order by 1"
    study = twins(tmp_path, build, query)
    assert study.rows(query) == [("A", "Farm road", 500), ("a", "Farm road", 1000)]
