import pytest

MODEL = """<?xml version="1.0"?>
<opsa-mef>
<define-fault-tree name="synthetic">
<define-gate name="top"><label>Words</label>
  <or><gate name="g"/><and><not><basic-event name="a"/></not><event name="c"/>
<house-event name="on"/></and></or></define-gate>
<define-gate name="g"><xor><basic-event name="a"/><basic-event name="b"/></xor></define-gate>
</define-fault-tree>
<model-data>
<define-basic-event name="a" role="private"><float value="0.1"/></define-basic-event>
<define-basic-event name="b"><parameter name="p"/></define-basic-event>
<define-basic-event name="c"><float value="0.5"/></define-basic-event>
<define-house-event name="on"><constant value="true"/></define-house-event>
<define-parameter name="p"><float value="0.2"/></define-parameter>
</model-data>
</opsa-mef>
"""


def tree(study, text):
    return study.dataset("tree", "fault_tree", "t.xml", text).step(
        "analyses", "t", "top_event", tree="tree"
    )


def test_a_tree_with_not_and_xor(study):
    given_a, without_a = 0.8, 1 - 0.8 * 0.5
    top = 0.1 * given_a + 0.9 * without_a
    assert tree(study, MODEL).compute().value(
        "select probability from results.top_event"
    ) == pytest.approx(top)
    [row] = study.rows(
        "select birnbaum, criticality, risk_achievement_worth, risk_reduction_worth from "
        "results.event_importance where event = 'a'"
    )
    assert row == pytest.approx(
        (given_a - without_a, 1 - without_a / top, given_a / top, top / without_a)
    )
    study.write("t.xml", MODEL.replace("xor>", "nor>")).content["analyses"]["t"]["top"] = "g"
    assert study.compute().value("select probability from results.top_event") == pytest.approx(
        0.9 * 0.8
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({'<basic-event name="b"/>': '<gate name="top"/>'}, "these gates form a cycle"),
        (
            {'<event name="c"/>': '<event name="cc"/>'},
            "t.xml, line 5: gate 'top/2' has the input 'cc', which is not defined",
        ),
        (
            {"<xor>": '<atleast min="3">', "</xor>": "</atleast>"},
            "t.xml, line 7: a vote can't be larger than its inputs",
        ),
        ({'"0.1"': '"1.1"'}, "line 10: probability must be at least 0 and at most 1"),
        (
            {'<float value="0.5"/>': "<exponential/>"},
            "line 12: <define-basic-event> c: <exponential> is not supported",
        ),
        ({'<gate name="g"/>': ""}, "name the top gate"),
        ({'"c"><float': '"a" role="private"><float', '"c"/>': '"b"/>'}, "line 12"),
        ({"</opsa-mef>": ""}, "not valid XML"),
        (
            {"<opsa-mef>": '<!DOCTYPE opsa-mef [<!ENTITY p "0.1">]><opsa-mef>', '"0.1"/': '"&p;"/'},
            "entities are not expanded",
        ),
    ],
)
def test_bad_trees(study, changes, message):
    text = MODEL
    for old, new in changes.items():
        text = text.replace(old, new)
    assert message in tree(study, text).problems()
