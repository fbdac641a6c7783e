"""Synthetic bulletins, on the ground of the example morning-after."""

import yaml

from quakeline.cli.bundled import write_example
from support import Study

FELT = {"Westhaven Office": "6-", "Northcape Office＊": "6+", "Town Office": "5+"}
STRUCK_MS = 1_741_033_800_000


def telegram(felt=FELT, event="20250304053000", minute=36, action="発表", status="通常", **more):
    given = {"title": "震源・震度に関する情報", "place": "+32.4+136.9-10000/", "size": 7.1} | more
    stations = "".join(
        f"<IntensityStation><Name>{name}</Name><Code>0{at}</Code><Int>{level}</Int>"
        "</IntensityStation>"
        for at, (name, level) in enumerate(felt.items())
    )
    body = (
        "<Earthquake><OriginTime>2025-03-04T05:30:00+09:00</OriginTime><Hypocenter><Area>"
        f"<Name>架空半島沖</Name><eb:Coordinate>{given['place']}</eb:Coordinate></Area></Hypocenter>"
        f"<eb:Magnitude description='Ｍ８を超える巨大地震'>"
        f"{given['size']}</eb:Magnitude></Earthquake>"
        f"<Intensity><Observation><Pref><Area><City>{stations}</City></Area></Pref></Observation>"
        "</Intensity>"
    )
    return (
        "<Report xmlns='http://xml.kishou.go.jp/jmaxml1/' xmlns:eb='urn:elements'><Control>"
        f"<Title>{given['title']}</Title><DateTime>2025-03-03T20:{minute}:00Z</DateTime>"
        f"<Status>{status}</Status></Control><Head><EventID>{event}</EventID>"
        f"<InfoType>{action}</InfoType><Serial>1</Serial></Head>"
        f"<Body>{'<Text>取消</Text>' if action == '取消' else body}</Body></Report>"
    )


def usgs_event(name="us1", at=(136.9, 32.4, 10), **facts):
    given = {"mag": 6.8, "place": "Made up", "time": STRUCK_MS, "updated": STRUCK_MS + 60_000}
    point = {"type": "Point", "coordinates": list(at)}
    return {"type": "Feature", "id": name, "properties": given | facts, "geometry": point}


def example_study(folder, name="morning-after"):
    write_example(name, folder)
    study = Study(folder)
    study.content = yaml.safe_load((folder / "study.yaml").read_text("utf-8"))
    return study
