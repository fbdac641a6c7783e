"""A study's YAML without the keys that its addresses hold, however they are spelt."""

import hashlib
import json
import re
from collections.abc import Iterator

import yaml

from .addresses import MASK, keys_in, masked, masked_within, telling, values_in, without

# An address under one of these is data, and must stay as it is.
_LITERAL = ("where", "values", "constants", "defaults", "columns")
_MAY_HOLD_A_KEY = re.compile(r"://|url|credentials", re.IGNORECASE)
_WITHHELD = "# Not recorded: it is not valid YAML, and may hold a key. Its hash begins "


class Address(str):
    """The masked text of a `url`. Only a download needs it `in_clear`."""

    in_clear: str


def mask(text: str, root: yaml.Node | None) -> str:
    """Mask the values of `root`, which is composed from `text`, and return the text to match."""
    if not _MAY_HOLD_A_KEY.search(text):
        return text
    scalars = list(_scalars(root))
    addresses = {node: node.value for node, role in scalars if role == "address"}
    keys = telling(key for address in addresses.values() for key in keys_in(address))
    values = telling(value for address in addresses.values() for value in values_in(address))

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
    """Each with its role. An alias gives one node several."""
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
