"""Write the commands that we suggest so that they can be pasted into the user's shell."""

import os
import re
import shlex

_PLAIN = re.compile(r"[\w./:=+-]+")
_PLAIN_ON_WINDOWS = re.compile(r"[\w./:\\+-]+")
# Within double quotes, sh or PowerShell still acts on these.
_ACTIVE = re.compile(r'["$`!\\]')
_ACTIVE_IN_POWERSHELL = re.compile(r'["$`“”„]')


def command_line(*words: object, windows: bool = os.name == "nt") -> str:
    """Double quotes mean the same in sh, PowerShell and cmd, which knows no other kind.

    A word that they can't protect gets single ones, for sh or else for PowerShell.
    """
    return " ".join((_for_windows if windows else _for_sh)(str(word)) for word in words)


def _for_sh(word: str) -> str:
    if _PLAIN.fullmatch(word):
        return word
    return shlex.quote(word) if _ACTIVE.search(word) else f'"{word}"'


def _for_windows(word: str) -> str:
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    if _ACTIVE_IN_POWERSHELL.search(word):
        return "'" + re.sub("['‘’]", r"\g<0>\g<0>", word) + "'"
    return '"' + re.sub(r"\\+$", r"\g<0>\g<0>", word) + '"'  # or a last \ would escape the quote
