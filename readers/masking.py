"""Mask the keys that addresses hold, in text and in a study's YAML. Any value may be a key."""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple
from urllib.parse import quote, quote_plus, unquote, unquote_plus

import yaml

MASK = "***"
# Fewer letters than this could be in a file by chance.
_DISTINCTIVE_LENGTH = 8

# A password may hold an unescaped / ? or #, which shows as a port that is no number.
_PARTS = re.compile(
    r"(?P<scheme>\s*[\w+.-]+:/+)?"
    r"(?:(?P<login>(?:[^/?#:@\[]*:(?!\d*(?:[/?#]|$))[^@]*@)?(?:[^/?#]*@)?))"
    r"(?P<place>[^?#]*)(?:\?(?P<query>[^#]*))?(?:#(?P<fragment>.*))?",
    re.DOTALL,
)
_IN_TEXT = re.compile(r"(?<=\w)://\S*[^\s'\",.)]")
_MASKED = re.compile(r"\*{3}[0-9a-f]{6}")
_NAMED = re.compile(r"([A-Za-z_$][\w.\[\]-]{0,39}=)([^=].*)", re.DOTALL)
_KEY_NAME = re.compile(
    r"(key|token|secret|pass|passw(or)?d|pwd|auth|sig|signature|credential|app_?id)=$", re.I
)

# An address under one of these is data, and must stay as it is.
_LITERAL = ("where", "values", "constants", "defaults", "columns")
_MAY_HOLD_A_KEY = re.compile(r"://|url|credentials", re.IGNORECASE)
_WITHHELD = "# Not recorded: it is not valid YAML, and may hold a key. Its hash begins "


class Parts(NamedTuple):
    scheme: str
    login: str  # with its @
    place: str  # the host and the path
    query: str
    fragment: str

    @property
    def bare(self) -> str:
        return self.scheme + self.place

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """Split the query into names, each with its =, and values. A nameless part is all value."""
        named = (
            (_NAMED.fullmatch(parameter), parameter)
            for parameter in self.query.split("&")
            if parameter
        )
        return [(match[1], match[2]) if match else ("", parameter) for match, parameter in named]

    def __str__(self) -> str:
        ending = f"?{self.query}" * bool(self.query) + f"#{self.fragment}" * bool(self.fragment)
        return self.scheme + self.login + self.place + ending


def split(address: str) -> Parts:
    """Split an address. Unlike urlsplit it takes any text, and so never quotes it in an error."""
    match = _PARTS.fullmatch(address.strip())
    assert match is not None
    return Parts(*match.groups(""))


def masked(address: str) -> str:
    """A query's values become digests, so that a change still shows. Masking twice adds nothing."""
    parts = split(address)
    query = "&".join(name + _digest(value, parts.place) for name, value in parts.pairs)
    login, fragment = f"{MASK}@" * bool(parts.login), MASK * bool(parts.fragment)
    return str(parts._replace(login=login, query=query, fragment=fragment))


def masked_within(text: str) -> str:
    return _IN_TEXT.sub(lambda match: masked(f"x{match[0]}")[1:], text)


def values_in(address: str) -> list[str]:
    """List the values that masking hides."""
    parts = split(address)
    found = [*parts.login[:-1].split(":", 1), *(value for _, value in parts.pairs), parts.fragment]
    return [value for value in found if value]


def keys_in(address: str) -> list[str]:
    """List the values that are keys by their name or look. Data may well repeat the others."""
    parts = split(address)
    found = [value for name, value in parts.pairs if _KEY_NAME.search(name) or _is_random(value)]
    user, _, password = parts.login[:-1].partition(":")
    return [value for value in (*found, password or user) if value]


def spellings(values: Iterable[str]) -> list[str]:
    """List the ways in which a server might repeat these values, the longest first."""
    plain = {form for value in values for form in (value, unquote(value), unquote_plus(value))}
    forms = {
        form
        for spelling in plain
        for form in (spelling, quote(spelling, safe=""), quote_plus(spelling))
    }
    forms |= {spelling.replace("/", "\\/") for spelling in plain}
    return sorted(filter(str.strip, forms), key=lambda form: (-len(form), form))


def without(values: Iterable[str], text: str) -> str:
    """Mask these values in the text. A short one is masked only where it stands alone."""
    for form in spellings(values):
        edge = r"\b" * (len(form) < _DISTINCTIVE_LENGTH)
        text = re.sub(edge + re.escape(form) + edge, MASK, text, flags=re.IGNORECASE)
    return text


def repeats(values: Iterable[str], data: bytes) -> bool:
    return any(form.encode() in data for form in spellings(distinctive(values)))


def distinctive(values: Iterable[str]) -> list[str]:
    return [
        value
        for value in values
        if len(unquote(value)) >= _DISTINCTIVE_LENGTH and MASK not in value
    ]


def _is_random(value: str) -> bool:
    """A key is long, and has digits among its letters more often than a name or a date has."""
    runs = re.findall(r"[A-Za-z0-9+/_-]{16,}", unquote(value))
    return any(len(re.findall(r"[A-Za-z]\d|\d[A-Za-z]", run)) > 3 for run in runs)


@cache
def _digest(value: str, place: str) -> str:
    """The digest is slow and short, so that it is of little use for guessing a key."""
    if _MASKED.fullmatch(value):
        return value
    secret, salt = (text.encode(errors="replace") for text in (value, place))
    return MASK + hashlib.pbkdf2_hmac("sha256", secret, salt, 20_000, 3).hex()


class Address(str):
    """Holds the masked text of a `url`. Only a download needs it `in_clear`."""

    in_clear: str


def mask(text: str, root: yaml.Node | None) -> str:
    """Mask the values of `root`, which is composed from `text`, and return the text to match."""
    if not _MAY_HOLD_A_KEY.search(text):
        return text
    scalars = list(_scalars(root))
    addresses = {node: node.value for node, role in scalars if role == "address"}
    keys = distinctive(key for address in addresses.values() for key in keys_in(address))
    values = distinctive(value for address in addresses.values() for value in values_in(address))

    def prose(words: str) -> str:
        return without(values, masked_within(words))

    new: dict[yaml.ScalarNode, str] = {}
    for node, role in scalars:
        if node in addresses:
            new[node] = address = Address(masked(node.value))
            address.in_clear = node.value.strip()
        elif role == "unfit" or (role == "secret" and "://" in node.value):
            new[node] = MASK
        elif role == "description":
            new[node] = prose(node.value)
        elif role == "licence":  # its own address must stay of use
            new[node] = without(keys, node.value)
        elif role == "other":
            new.setdefault(node, masked_within(node.value))
    changed = {
        node.end_mark.index: masked_value
        for node, masked_value in new.items()
        if masked_value != node.value
    }
    for node, masked_value in new.items():
        node.value = masked_value

    pieces, at = [], 0
    for token in yaml.scan(text, yaml.SafeLoader):
        if isinstance(token, yaml.ScalarToken):
            start, end = token.start_mark.index, token.end_mark.index
            written = text[start:end]
            if end in changed:
                written = json.dumps(changed[end], ensure_ascii=False) + "\n" * written.count("\n")
            pieces += [prose(text[at:start]), written]  # with any comments
            at = end
    return "".join(pieces) + prose(text[at:])


def masked_text(text: str) -> str:
    """Where YAML is broken nothing says where an address ends, so none of it is kept."""
    if text.startswith(_WITHHELD) or not _MAY_HOLD_A_KEY.search(text):
        return text
    try:
        return mask(text, yaml.compose(text, yaml.SafeLoader))
    except (yaml.YAMLError, OverflowError, ValueError, RecursionError):
        return f"{_WITHHELD}{hashlib.sha256(text.encode()).hexdigest()[:8]}.\n"


def _scalars(root: yaml.Node | None) -> Iterator[tuple[yaml.ScalarNode, str]]:
    """Yield each scalar with its role. An alias gives one node several."""
    waiting, seen = [(root, "other", 0)], set()
    while waiting:
        node, role, depth = waiting.pop()
        if (node, role) in seen:
            continue
        seen.add((node, role))
        inner = "unfit" if role == "address" else role
        if isinstance(node, yaml.ScalarNode):
            yield node, role
        elif isinstance(node, yaml.SequenceNode):
            waiting += [(item, inner, depth + 1) for item in node.value]
        elif isinstance(node, yaml.MappingNode):
            for name, value in node.value:
                value_role = _role_of(name, value, depth) if inner == "other" else inner
                waiting += [(name, inner, depth + 1), (value, value_role, depth + 1)]


def _role_of(name: yaml.Node, value: yaml.Node, depth: int) -> str:
    is_scalar = isinstance(value, yaml.ScalarNode)
    key = str(name.value).rpartition(".")[2]  # a variant writes STEP.key
    if name.value in ("notify", "heartbeat") and not depth:  # a webhook's secret is in its path
        return "secret"
    if key == "url" and (is_scalar or depth != 1):
        return "address"
    if depth == 1:  # there a key is a step's name
        return "other"
    if name.value in ("description", "licence") and is_scalar:
        return str(name.value)
    return "other" if set(_LITERAL).isdisjoint(str(name.value).split(".")) else "literal"
