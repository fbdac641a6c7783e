import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

from quakeline.models.traffic.assignment import signal_delay_s
from quakeline.models.traffic.user_costs import per_minute_of_spread
from support import SHARED, needs_shared

# Times are 10 + x/100 on the bridge and 15 + x/100 round by the hills. The town has one road.
NETWORK = (
    "link_id,from_node,to_node,capacity_veh_h,length_km,free_flow_min,b,power\n"
    "bridge,A,B,1000,10,10,1,1\nhills,A,B,1500,20,15,1,1\nlane,B,town,1000,1,2,0,1\n"
)
PRICED = {"periods": {"day": {"hours": 10}}, "vehicles": {"car": {"per_minute": 50, "per_km": 20}}}


def traffic(study, network=NETWORK, demand="A,B,1500\n", **settings):
    study.dataset("n", "traffic_network", "n.csv", network)
    study.dataset("d", "traffic_demand", "d.csv", "origin,destination,veh_h\n" + demand)
    return study.step("analyses", "t", "traffic", network="n", demand="d", **settings)


def test_two_routes_balance_and_a_closure_is_priced_as_by_hand(study):
    spread = {"delay_spread": 0.5, "ratio": 0.8}
    traffic(study, routes={"r": "bridge"}, unreliability=spread, **PRICED).compute()
    normal = dict(
        study.rows("select link_id, veh_h from results.link_flows where closure = 'none'")
    )
    assert normal == pytest.approx({"bridge": 1000, "hills": 500, "lane": 0}, abs=0.1)
    time, distance, delay = 1500 * (30 - 20), 1000 * 10, 1500 * 15 - (1000 * 10 + 500 * 5)
    expected = 10 * np.array([50 * time, 20 * distance, 50 * 0.8 * 0.5 * delay])
    found = study.rows("select travel_time, running_cost, unreliability from results.closure_cost")
    assert found[0] == pytest.approx(expected, rel=1e-4)


def test_cutting_a_town_off_is_priced_and_is_no_saving(study):
    traffic(study, demand="B,town,100\n", routes={"r": "lane"}, **PRICED)
    assert "it leaves no path from B to town. Set 'lost_trip_cost'" in study.problems()
    study.content["analyses"]["t"]["lost_trip_cost"] = 30  # less than the trip itself cost
    assert study.compute().value("select total from results.closure_cost") == pytest.approx(
        10 * 100 * 30
    )


@pytest.mark.parametrize("method", ["equilibrium", "increments"])
def test_lost_trips_that_used_several_paths_leave_no_other_cost(study, method):
    spread = {"delay_spread": 0.5, "ratio": 0.8}
    traffic(
        study,
        demand="A,town,1500\n",
        routes={"r": "lane"},
        lost_trip_cost=1,
        method=method,
        unreliability=spread,
        **PRICED,
    )
    [costs] = study.compute().rows(
        "select travel_time, running_cost, unreliability, total from results.closure_cost"
    )
    assert costs == pytest.approx((0, 0, 0, 15_000), abs=1e-3)


def test_increments_follow_the_papers_loop_with_speeds_and_signals(study):
    network = (
        "link_id,from_node,to_node,capacity_veh_h,length_km,free_speed_km_h,capacity_speed_km_h,"
        "jam_speed_km_h,signals,cycle_s,green_share,background_veh_h\n"
        "x,A,B,1250,5,50,15,5,4,120,0.5,400\ny,A,B,2200,8,50,15,5,,,,0\n"
    )

    def minutes(flow):
        x = (flow + np.array([400, 0])) / [1250, 2200]
        waiting = 4 * 120 * 0.25 / (2 * (1 - 0.5 * min(x[0], 1))) / 60
        return 60 * np.array([5, 8]) / np.interp(x, [0, 1, 1.5], [50, 15, 5]) + [waiting, 0]

    flow = np.zeros(2)
    for _ in range(10):
        flow[minutes(flow).argmin()] += 350
    traffic(study, network, "A,B,3500\n", method="increments").compute()
    found = np.array(study.rows("select veh_h, minutes from results.link_flows order by link_id")).T
    assert found == pytest.approx(np.array([flow + np.array([400, 0]), minutes(flow)]))


def test_signal_delay_is_the_area_of_the_queue():
    cycle, green, saturation = 100, 0.4, 0.7
    t = np.linspace(0, cycle, 100_001)
    queue = (saturation * green * t - (t - cycle * (1 - green)).clip(min=0)).clip(min=0)
    assert signal_delay_s(cycle, green, saturation) == pytest.approx(
        np.trapezoid(queue, t) / (saturation * green * cycle)
    )


def test_unreliability_is_the_least_cost_of_a_head_start():
    def cost(start):
        return (
            30 * start
            + 200 * integrate.quad(lambda t: (t - start) * stats.norm.pdf(t), start, 9)[0]
        )

    assert per_minute_of_spread(200, 30) == pytest.approx(optimize.minimize_scalar(cost).fun)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"demand": "A,Z,5\n"}, "d.csv, node 'Z': it is not in n.csv"),
        ({"demand": "town,A,5\n"}, "no path leads from town to A"),
        ({"routes": {"r": "brige"}, **PRICED}, "Did you mean 'bridge'"),
        ({"routes": {"r": "bridge"}}, "needs 'periods' and 'vehicles'"),
        ({"network": NETWORK.replace(",1,1\nhills", ",,\nhills")}, "either b and power"),
    ],
)
def test_bad_input(study, change, message):
    assert message in traffic(study, **change).problems()


def tntp(study, name, **settings):
    study.dataset("n", "traffic_network", SHARED / f"data/tntp/{name}_net.tntp")
    study.dataset("d", "traffic_demand", SHARED / f"data/tntp/{name}_trips.tntp")
    return study.step("analyses", "t", "traffic", network="n", demand="d", **settings)


@pytest.mark.slow
@needs_shared
@pytest.mark.parametrize(("name", "total"), [("SiouxFalls", 7_480_225), ("Anaheim", 1_419_914)])
def test_equilibrium_has_the_best_known_flows(study, name, total):
    tntp(study, name, gap=1e-8, max_iterations=20_000).compute()
    best = pd.read_csv(SHARED / f"data/tntp/{name}_flow.tntp", sep=r"\s+")
    ours = dict(study.rows("select link_id, veh_h from results.link_flows"))
    assert [ours[f"{a}-{b}"] for a, b in zip(best.From, best.To, strict=True)] == pytest.approx(
        list(best.Volume), rel=1e-3, abs=10
    )
    assert study.value("select vehicle_minutes from results.traffic_assignments") == pytest.approx(
        total, rel=1e-5
    )


@needs_shared
def test_stopping_short_is_a_warning_with_its_size_and_a_cut_file_an_error(study):
    message, gap = tntp(study, "SiouxFalls", max_iterations=5).compute().note("gap_not_reached")
    assert gap == study.value("select relative_gap from results.traffic_assignments") > 0.01
    assert "short of 1e-05" in message
    for dataset, kind, part in (("n", "traffic_network", "net"), ("d", "traffic_demand", "trips")):
        lines = (SHARED / f"data/tntp/SiouxFalls_{part}.tntp").read_text().splitlines(keepends=True)
        study.dataset(dataset, kind, f"{part}.tntp", "".join(lines[:40]))
    assert all(tag in study.problems() for tag in ("<NUMBER OF LINKS> says 76", "<TOTAL OD FLOW>"))
