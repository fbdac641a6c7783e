import io
import tarfile
import zipfile

import numpy as np
import pytest

from quakeline.models.fragility.oscillator import peak_ductility
from quakeline.problems import InputError
from quakeline.readers.archives import unpack
from quakeline.readers.files import File
from quakeline.readers.motions import read_motions
from support import SHARED, needs_shared

KNET = "\n".join(
    [
        *["Origin Time       2000/01/01 00:00:00", *["Synthetic         0"] * 9],
        *["Sampling Freq(Hz) 100Hz", "Duration Time(s)  0.04", "Dir.              N-S"],
        *["Scale Factor      2000(gal)/1000", "Max. Acc. (gal)   6", "Last Correction", "Memo."],
        "   13  7 11 9\n",
    ]
)
AT2 = (
    "PEER\nSynthetic, 090\nACCELERATION TIME SERIES IN UNITS OF G\nNPTS=  4, DT=   .0050 SEC\n "
    ".1E-01-.2E-01 0 0\n"
)
JMA = "SITE CODE= 0\n SAMPLING RATE= 50Hz\n UNIT  = gal(cm/s/s)\n NS,EW,UD\n1,2,3\n-1,-2,-3\n"


def test_each_format_comes_back_in_gal():
    [knet], [at2], jma = (read_motions(File("a", text.encode())) for text in (KNET, AT2, JMA))
    assert (knet.time_step_s, knet.acceleration_gal.tolist()) == (0.01, [6, -6, 2, -2])
    assert (at2.time_step_s, at2.acceleration_gal[1]) == pytest.approx((0.005, -19.6133))
    assert [(m.sensor, m.time_step_s, m.acceleration_gal[0]) for m in jma[1:]] == [
        ("horizontal", 0.02, 2),
        ("vertical", 0.02, 3),
    ]


def test_a_peer_title_names_the_vertical_component():
    titles = {"090": False, "NS": False, "UP": True, "U-D": True, "XV": True, "HGZ": True}
    for title, vertical in titles.items():
        [motion] = read_motions(File("a", AT2.replace("090", title).replace("DT", "dt").encode()))
        assert (motion.sensor == "vertical", motion.time_step_s) == (vertical, 0.005)


def test_surface_records_among_borehole_ones_are_named(study):
    study.write("b.NS1", KNET.replace("N-S", "1")).write("a.NS", KNET)
    study.dataset("m", "ground_motions", "*.NS*", borehole=True, glob="all").compute()
    assert study.note("not_from_borehole")[0].endswith(": a.NS.")


@pytest.mark.slow
def test_responses_have_one_unit_and_enough_of_them(study):
    rows = "structure,intensity,response ({})\np,100,{}\np,100,{}\np,200,{}\np,200,{}\n"
    study.write("r1.csv", rows.format("cm", 1, 2, 3, 5)).dataset(
        "r", "responses", "r*.csv", glob="all"
    )
    study.step("models", "f", "fragility", responses="r", measure="pga_gal", limits=[2]).compute()
    assert "both taken to be in cm" in study.note("unit_shared")[0]
    assert study.note("few_motions")[1] == 2
    assert "several units" in study.write("r2.csv", rows.format("mm", 10, 20, 30, 50)).problems()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (KNET.replace("100Hz", ""), "does not state its time step"),
        (KNET.replace("(gal)/", "/"), "does not state its units"),
        (KNET.replace(" 11 9", ""), "it has 2 values, and its header says 4"),
        (KNET.replace(" 11", " 1l"), "line 18"),
        (AT2.replace(".0050", "0"), "does not state its time step"),
        (AT2.replace(", DT=   .0050 SEC", ""), "does not state its time step"),
        (AT2.replace(" IN UNITS OF G", ""), "does not state its units"),
        (AT2.replace("ACCELERATION", "VELOCITY"), "a record of acceleration"),
        (JMA.replace("gal(cm/s/s)", ""), "does not state its units"),
        (JMA[:-4], "three values"),
        (JMA.replace("1,2,3", "1,0-2,3"), "three values"),
        (KNET.replace("100Hz", "1e999Hz"), "does not state its time step"),
    ],
)
def test_bad_records(text, message):
    with pytest.raises(InputError, match=message):
        read_motions(File("a", text.encode()))


@pytest.mark.parametrize("mode", ["w", "w:gz"])
def test_a_tar_cut_anywhere_is_refused_or_whole(mode):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode=mode) as tar:
        for name in ("a.NS", "b.NS"):
            member = tarfile.TarInfo(name)
            member.size = len(KNET)
            tar.addfile(member, io.BytesIO(KNET.encode()))
    outcomes = set()
    for size in (*range(0, len(packed.getvalue()), 16), None):
        try:
            outcomes.add(len(unpack([File("x.tar", packed.getvalue()[:size])])))
        except InputError:
            outcomes.add("refused")
    assert outcomes == {2, "refused"}


@needs_shared
def test_real_records_have_their_published_peaks(study):
    study.dataset("m", "ground_motions", SHARED / "data/motions").compute()
    peaks = dict(study.rows("select record, pga_gal from inputs.ground_motions"))
    [packed] = SHARED.glob("data/motions/*.tar.gz")
    stated = {
        file.name: float(file.data.splitlines()[14].split()[-1])
        for file in unpack([File(packed.name, packed.read_bytes())])
        if file.suffix in (".ns2", ".ew2")
    }
    assert len(peaks) == 6
    assert {name: peaks[name] for name in stated} == pytest.approx(stated, abs=1e-3)
    assert peaks["test.knet"] == pytest.approx(4.383, abs=1e-3)
    assert study.note("components_left_out")[1] == 5


def test_fragility_from_motions_is_that_of_the_same_responses_as_a_table(study):
    random, levels = np.random.default_rng(3), [200.0, 400, 800]
    records = {name: random.normal(0, 50, 400).round(3) for name in "abcd"}
    samples = [
        f"{n},{at / 100},{v}\n" for n, record in records.items() for at, v in enumerate(record)
    ]
    study.dataset(
        "m", "ground_motions", "m.csv", "record,time_s,acceleration_gal\n" + "".join(samples)
    )
    study.dataset(
        "o",
        "oscillators",
        "o.csv",
        "structure,period_s,yield_coefficient,weight\np,0.3,0.2,3\np,0.3,0.3,1\n",
    )
    table = [
        f"p,{level},{peak},{weight}\n"
        for strength, weight in ((0.2, 3), (0.3, 1))
        for record in records.values()
        for level, peak in zip(
            levels,
            peak_ductility(record, 0.01, levels / abs(record).max(), 0.3, strength),
            strict=True,
        )
    ]
    study.dataset(
        "r", "responses", "r.csv", "structure,intensity,response,weight\n" + "".join(table)
    )
    common = {"measure": "pga_gal", "limits": [1, 2]}
    study.step(
        "models", "a", "fragility", motions="m", oscillators="o", intensities=levels, **common
    )
    study.step("models", "b", "fragility", responses="r", **common).compute()
    shaken, tabled = np.reshape(
        study.rows("select median, beta from models.fragility order by model, state"), (2, 4)
    )
    assert shaken == pytest.approx(tabled)
    assert (
        "no one time step"
        in study.write("m.csv", "time_s,acceleration_gal\n0,1\n0.01,2\n0.03,1\n").problems()
    )
    assert (
        "no column 'acceleration_gal'"
        in study.write("m.csv", "time_s,acceleration\n0,1\n0.01,2\n").problems()
    )


def test_fragility_from_capacity_and_response_scatter(study):
    rows = "structure,state,capacity,capacity_cov,response_per_intensity,response_cov\n"
    rows += "p,1,20,0.3,0.05,0.3\n"
    study.dataset("c", "capacities", "c.csv", rows).step(
        "models", "f", "fragility", capacities="c", measure="pga_gal"
    )
    assert study.compute().rows("select median, beta from models.fragility")[0] == pytest.approx(
        (400, 0.41516), rel=1e-4
    )


@pytest.mark.parametrize(
    ("ending", "sensor"),
    [("V, (CWB)", "vertical"), ("Vertical", "vertical"), ("N, (CWB)", "horizontal")],
)
def test_an_at2_title_says_whether_it_is_vertical(ending, sensor):
    assert read_motions(File("a", AT2.replace("090", ending).encode()))[0].sensor == sensor


def tarred(members):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w:gz") as archive:
        for name, data in members.items():
            (member := tarfile.TarInfo(name)).size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return packed.getvalue()


def test_downloads_are_read_as_their_publishers_pack_them(study):
    with zipfile.ZipFile(peer := io.BytesIO(), "w") as archive:
        archive.writestr("RSN1_A090.AT2", AT2)
        archive.writestr("RSN1_A-UP.AT2", AT2.replace("090", "UP"))
        for suffix, kind in (("VT2", "VELOCITY"), ("DT2", "DISPLACEMENT")):
            archive.writestr(f"RSN1_A090.{suffix}", AT2.replace("ACCELERATION", kind))
        archive.writestr("_SearchResults.csv", '-- Summary --\n\nResult ID, "Name"x\n')
        archive.writestr("_readME.txt", "NPTS is the number of points.")
    records = {"A.NS": KNET.encode(), "A.wave.ps.gz": b"\x1f\x8b", "sites.csv": b"code,z\nA,1\n"}
    event = {"e.knt.tar.gz": tarred(records), "e.all.img.tar.gz": tarred({"map.png": b"\x89PNG"})}
    study.write("in/peer.zip", peer.getvalue()).write("in/e.tar", tarred(event))
    study.dataset("m", "ground_motions", "in").compute()
    found = dict(study.rows("select record, pga_gal from inputs.ground_motions"))
    assert found == pytest.approx({"A.NS": 6, "RSN1_A090.AT2": 19.6133})
    assert study.note("files_not_read")[1] == 7
