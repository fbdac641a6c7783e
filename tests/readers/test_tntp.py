import pytest

from quakeline.problems import InputError
from quakeline.readers.files import File
from quakeline.readers.tntp import read_network

HEADER = "from,to,capacity (per lane),length (mi),fftt (h),b,power,speed,toll,lanes"
NETWORK = f"""<NUMBER OF LINKS> 1
<ORIGINAL HEADER>~,{HEADER},
<END OF METADATA> ~ synthetic
~ a comment
,1,2,900,2,0.5,0.15,4,55,0,3,;
""".replace(",", "\t")


def read(text):
    return read_network(File("n.tntp", text.encode()), None, None)


def test_a_header_gives_the_units_and_says_whether_capacity_is_for_each_lane():
    columns = ["capacity_veh_h", "length_km", "free_flow_min"]
    table = read(NETWORK)
    assert table.cells[columns].astype(float).to_numpy().tolist() == [[2700, 3.218688, 30]]
    assert table.doubts == ()
    assert float(read(NETWORK.replace("per lane", "veh/h")).cells.capacity_veh_h.item()) == 900


def test_tolls_are_said_to_be_unused():
    assert "tolls" in read(NETWORK.replace("\t0\t", "\t0.5\t")).doubts[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("\tlanes", "", "no 'lanes'"), ("\t3\t", "\t", "line 5: its lanes"), ("(mi)", "(li)", "'li'")],
)
def test_bad_networks(old, new, message):
    with pytest.raises(InputError, match=message):
        read(NETWORK.replace(old, new))
