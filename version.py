"""The version, which names the code: the last tag, the commits since, and the commit.

The build reads `VERSION` from this file alone, so it imports nothing of the package.
"""

import re
import subprocess
from importlib import metadata
from pathlib import Path

_BEFORE_ANY_TAG = "0.1.0"


def version_in(root: Path) -> str:
    """Return 1.2.0 at the tag v1.2.0, and such as 1.2.0.post3+g668c53b three commits later.

    A checkout asks git, since an editable install's own record goes stale with the next commit.
    """
    if (root / ".git").exists() and (found := _from_git(root)):
        return found
    if (source_package := root / "PKG-INFO").exists():
        return str(re.findall(r"(?m)^Version: (\S+)", source_package.read_text("utf-8"))[0])
    for installed in metadata.distributions(name="quakeline", path=[str(root.parent)]):
        return installed.version
    return f"{_BEFORE_ANY_TAG}+unknown"


def _from_git(root: Path) -> str | None:
    def git(*words: str) -> str:
        return subprocess.check_output(
            ["git", "--no-optional-locks", "-C", str(root), *words],
            stderr=subprocess.DEVNULL,
            text=True,
        ).strip()

    try:
        said = git("describe", "--tags", "--long", "--always", "--dirty", "--match", "v[0-9]*")
        parts = re.fullmatch(r"(?:v(.+)-(\d+)-g)?([0-9a-f]+)(-dirty)?", said)
        assert parts, said
        tag, since, commit, dirty = parts.groups()
        since = since or git("rev-list", "--count", "HEAD")
    except (OSError, subprocess.CalledProcessError):
        return None
    if tag and since == "0" and not dirty:
        return tag
    return f"{tag or _BEFORE_ANY_TAG}.post{since}+g{commit}" + ".dirty" * bool(dirty)


VERSION = version_in(Path(__file__).resolve().parent)
