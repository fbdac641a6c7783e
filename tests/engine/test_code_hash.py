"""A step is computed again when any code that it could run has changed, and only then."""

import ast

import pytest

from quakeline.engine.fingerprint import PACKAGE, source_hashes
from quakeline.tasks.registry import KINDS


@pytest.mark.parametrize(
    ("statement", "init"),
    [
        ("from ..science.deep import f", ""),
        ("from ..science import deep", ""),
        ("from ..science import f", "from .deep import f"),
        ("from ..science import *", "from .deep import *"),
        ("from .. import science", ""),
        ("from ..science.other import g", "from . import deep"),
        ("from quakeline.science.deep import f", ""),
        ("from quakeline.science import f", "from quakeline.science.deep import f"),
        ("import quakeline.science.deep", ""),
        ("import quakeline.science.deep as d", ""),
        ("def late():\n  try:\n    from ..science.deep import f\n  except OSError:\n    pass", ""),
    ],
)
def test_every_form_of_import_is_followed(tmp_path, statement, init):
    files = {
        "__init__.py": "",
        "kinds/__init__.py": "",
        "kinds/step.py": statement,
        "kinds/apart.py": "from ..science.other import g",
        "science/__init__.py": init,
        "science/deep.py": "from .deeper import f",
        "science/deeper.py": "def f(): return 1",
        "science/other.py": "def g(): return 1",
    }
    hashes = []
    for package in (tmp_path / "before", tmp_path / "after"):
        for name, text in files.items():
            (package / name).parent.mkdir(parents=True, exist_ok=True)
            (package / name).write_text(text)
        hashes.append([source_hashes([f"kinds.{name}"], package) for name in ("step", "apart")])
        files["science/deeper.py"] = "def f(): return 2"
    (step, apart), (step_after, apart_after) = hashes
    assert step != step_after
    assert (apart != apart_after) == bool(init)


def test_a_library_entry_that_a_module_has_built_in_is_part_of_its_code(tmp_path):
    hashes = []
    for package in (tmp_path / "before", tmp_path / "after"):
        (package / "library").mkdir(parents=True)
        (package / "library/entry.csv").write_text(package.name)
        (package / "step.py").write_text('TABLE = library.content("entry")')
        hashes.append(source_hashes(["step"], package))
    assert hashes[0] != hashes[1]


def files_of(kind):
    declared_in = kind.settings.__module__.partition(".")[2]
    return source_hashes(("steps.execute", kind.module, declared_in), PACKAGE)


def test_no_step_imports_by_a_name_that_only_the_running_code_knows():
    # One imports a kind's own module, which is hashed, and the other only libraries.
    by_name = {"steps/kind.py", "importing.py"}
    for path in {path for kind in KINDS.values() for path in files_of(kind)} - by_name:
        source = (PACKAGE / path).read_text("utf-8")
        assert "import_module" not in source and "__import__" not in source, path


def test_a_compiled_function_uses_nothing_of_another_file_of_ours():
    """numba's cache notices a change only in the function's own file."""
    compiled = 0
    for path in PACKAGE.glob("models/**/*.py"):
        tree = ast.parse(path.read_text("utf-8"))
        imports = [node for node in tree.body if isinstance(node, ast.ImportFrom) and node.level]
        imported = {alias.asname or alias.name for node in imports for alias in node.names}
        for function in (node for node in tree.body if isinstance(node, ast.FunctionDef)):
            if any("jit" in ast.unparse(decorator) for decorator in function.decorator_list):
                compiled += 1
                nodes = [node for statement in function.body for node in ast.walk(statement)]
                used = {node.id for node in nodes if isinstance(node, ast.Name)}
                assert not used & imported, (path, function.name)
    assert compiled > 10


@pytest.mark.parametrize(
    ("subject", "readers"),
    [
        ("rail", {"cover", "aftermath"}),
        ("roads", {"downtime", "cover", "aftermath"}),
        ("traffic", {"assets", "cover"}),
        ("downtime", {"cover"}),
        ("assets", {"cover"}),
        ("cover", set()),
    ],
)
def test_a_subjects_contracts_move_only_it_and_those_that_read_its_tables(subject, readers):
    moved = {
        kind.settings.__module__.split(".")[2]
        for kind in KINDS.values()
        if any(path.startswith(f"data_contracts/{subject}") for path in files_of(kind))
    }
    assert moved == {subject, *readers}


@pytest.mark.slow
def test_an_edited_model_gives_new_figures_and_the_datasets_are_reused(study, tmp_path):
    query = "select sum(loss_per_m) from models.aggregate_loss_function"
    before = study.with_loss_model().refresh().value(query)
    doubled = """
_was = aggregate_damage_function
def aggregate_damage_function(*given): return 2 * _was(*given)
"""
    study.refresh_with_code({"models/rail/omine_2011.py": doubled}, tmp_path)
    assert study.reused() == {"statistics": True, "states": True, "rail": False}
    assert study.value(query) == pytest.approx(2 * before)
