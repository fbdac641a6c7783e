import tomllib

from support import ROOT


def test_every_subpackage_is_listed_for_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    tops = [path.parent for path in ROOT.glob("*/__init__.py")]
    found = {path.parent.relative_to(ROOT).parts for top in tops for path in top.rglob("*.py")}
    assert set(listed) == {"quakeline", *(".".join(("quakeline", *parts)) for parts in found)}
