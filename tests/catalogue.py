"""Find the messages in the source. `make messages` runs this to bring report/ja.po up to date."""

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import polib

ROOT = Path(__file__).parents[1]
JAPANESE = ROOT / "report/ja.po"
NOT_SHIPPED = {"benchmarks", "build", "dist", "docs", "tests"}
# Calls whose first argument is fixed English, which is its own code.
TAKING_A_PHRASE = r"(\w+\.)?(_?t|words)|phrase|Naming|Rule|all_or_none|any_of|not_above|not_below"


@dataclass(frozen=True)
class Message:
    code: str | None
    english: str | None  # None if it is made at run time
    values: frozenset[str] | None = None  # the names that a label is given


@cache
def nodes() -> list[ast.AST]:
    folders = (p.parent for p in ROOT.glob("*/__init__.py") if p.parent.name not in NOT_SHIPPED)
    files = [*ROOT.glob("*.py"), *(file for folder in folders for file in folder.rglob("*.py"))]
    return [node for file in files for node in ast.walk(ast.parse(file.read_text("utf-8")))]


def literal(node: ast.AST) -> str | None:
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None


def notes() -> Iterator[tuple[str | None, ast.expr]]:
    """Yield the code of each warning and assumption, and the expression of its message."""
    for function in (node for node in nodes() if isinstance(node, ast.FunctionDef)):
        inside = list(ast.walk(function))
        for call in (node for node in inside if isinstance(node, ast.Call) and node.args[2:]):
            level, code, message = call.args[:3]
            if re.search(r"(^|\.)note$", ast.unparse(call.func)) and literal(level) != "info":
                assigned = {
                    node.lineno: node.value
                    for node in inside
                    if isinstance(node, ast.Assign)
                    and ast.unparse(node.targets[0]) == ast.unparse(message)
                    and node.lineno < call.lineno
                }
                yield literal(code), assigned[max(assigned)] if assigned else message


@cache
def messages() -> set[Message]:
    found = {Message(code, literal(said), frozenset()) for code, said in notes() if literal(said)}
    for call in (node for node in nodes() if isinstance(node, ast.Call)):
        name, first = ast.unparse(call.func), literal(call.args[0]) if call.args else None
        if first and name in ("Label", "Label.written") and not first.startswith("("):
            given = frozenset(keyword.arg for keyword in call.keywords)
            found.add(Message(first, literal(call.args[1]), None if None in given else given))
        elif first and re.fullmatch(TAKING_A_PHRASE, name):
            found.add(Message(None, first))
        hints = (literal(keyword.value) for keyword in call.keywords if keyword.arg == "hint")
        found |= {Message(None, hint) for hint in hints if hint}
    for page in ROOT.glob("report/templates/*.html"):
        phrases = re.findall(r'\bt\("([^"]+)"', page.read_text("utf-8"))
        found |= {Message(None, phrase) for phrase in phrases}
    return found


def updated() -> polib.POFile:
    """Return the catalogue in order, with an entry for each message and none that is unused."""
    catalogue = polib.pofile(str(JAPANESE), wrapwidth=0)
    wanted = {(message.code, message.english) for message in messages()}
    strings = set(map(literal, nodes()))  # a phrase may reach its call through a variable

    def is_used(entry: polib.POEntry) -> bool:
        code = entry.msgctxt
        if code is None:
            return entry.msgid in strings or (None, entry.msgid) in wanted
        # Terms and gists word what warehouses hold, including those of earlier releases.
        stays = code == "gist" or code.startswith("term ")
        return stays or (code, entry.msgid) in wanted or (code, None) in wanted

    entries = {(entry.msgctxt, entry.msgid): entry for entry in catalogue if is_used(entry)}
    earlier = {entry.msgctxt: entry.msgstr for entry in catalogue if entry.msgctxt}
    for code, english in wanted - entries.keys():
        if english or code not in earlier:
            entry = polib.POEntry(msgctxt=code, msgid=english or code, msgstr=earlier.get(code, ""))
            entry.fuzzy = code in earlier  # its English has changed, so its Japanese needs a look
            entries[code, entry.msgid] = entry
    catalogue[:] = sorted(entries.values(), key=lambda entry: (entry.msgctxt or "", entry.msgid))
    return catalogue


if __name__ == "__main__":
    (catalogue := updated()).save(newline="\n")
    for entry in (entry for entry in catalogue if not entry.translated()):
        print(f"To translate: {entry.msgctxt or ''} {entry.msgid}")
