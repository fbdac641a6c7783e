"""The library of published curves and costs."""

import pytest

from quakeline import library
from support import in_this_process


def from_library(study, kind, entry):
    study.content["datasets"]["d"] = {"kind": kind, "library": entry}
    return study


@pytest.mark.slow
@pytest.mark.parametrize("entry", library.names())
def test_each_entry_is_read_and_all_that_it_rests_on_is_recorded(study, entry):
    facts = library.facts(library.content(entry))
    assert all(facts[name] and facts[f"{name}_ja"] for name in library.FACTS)
    from_library(study, facts["kind"], entry).refresh()
    [recorded] = study.rows(f"select {', '.join(library.FACTS)} from inputs.library_entries")
    assert recorded == tuple(facts[name] for name in library.FACTS)
    table = f"inputs.{facts['kind']}"
    if not study.value(f"select count(*) from {table}"):  # it has no curves for shaking
        table += "_by_cause"
    traced = study.command("lineage", table).stdout
    assert facts["valid_range"].rstrip(".") in " ".join(traced.split())


def test_the_command_lists_and_shows():
    listed = in_this_process("library").stdout
    assert [name for name in library.names() if name not in listed] == []
    assert "viaduct,major" in in_this_process("library", "omine_2011_railway").stdout
    assert in_this_process("library", "omine").returncode == 2


def test_an_unknown_entry_or_one_of_another_kind_is_named(study):
    said = from_library(study, "damage_states", "omine_2011_railways").problems()
    assert "no entry 'omine_2011_railways'. Did you mean 'omine_2011_railway'" in said
    assert "components" in from_library(study, "damage_states", "torisawa_2014_factory").problems()
