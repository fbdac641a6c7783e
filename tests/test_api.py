import os

import pytest

from quakeline import api
from support import WORSE_EVENTS


@pytest.mark.system
def test_a_run_returns_frames_that_stay_with_that_run(study, capsys):
    surroundings = dict(os.environ)
    first = api.run(str(study.with_line_loss().save().folder), workers=1)
    assert (first.run_id, first.status, dict(os.environ)) == (1, "published", surroundings)
    assert "risk: done" in capsys.readouterr().err
    query = "select annual_expected_loss from results.line_summary"
    before = study.value(query)
    study.write("events.csv", WORSE_EVENTS).refresh()

    assert "results.line_summary" in first.tables
    assert first.table("line_summary").annual_expected_loss.item() == before
    assert first.sql(query).annual_expected_loss.item() == before
    assert (
        api.load(study.folder).sql(query).annual_expected_loss.item() == study.value(query) > before
    )
    assert list(first.sql("select run_id from audit.runs order by 1").run_id) == [1, 2]
    assert first.table("segment_risk").to_crs(6677).length.sum() == pytest.approx(2540, rel=0.01)
    for query in ("drop view results.line_risk", "from read_csv('events.csv')", "from nowhere"):
        with pytest.raises(api.InputError):
            first.sql(query)


@pytest.mark.slow
def test_bad_input_is_raised_with_its_problems(study):
    study.with_loss_model().content["models"]["rail"]["statistic"] = "statistics"
    with pytest.raises(api.InputError, match="Did you mean 'statistics'") as caught:
        api.run(study.save().folder)
    assert caught.value.problems[0].file.endswith("study.yaml")
    with pytest.raises(api.InputError, match="No run has been published"):
        api.load(study.folder)
