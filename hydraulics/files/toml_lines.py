"""Add a TOML file's line to a message that names one of its keys."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from hydraulics.errors import InputError
from hydraulics.files.toml import read_toml_text

_TOKEN = re.compile(
    r"""\"\"\"(?:[^\\]|\\.)*?\"{3,5}|'''.*?'{3,5}|"(?:[^"\\]|\\.)*"|'[^']*'"""
    r"""|#[^\n]*|[\[\]{},=.\n]|[^\s\[\]{},=.#"']+""",
    re.DOTALL,
)


@dataclass
class _Node:
    line: int
    text: str = ""  # of a plain value
    keys: dict[str, "_Node"] = field(default_factory=dict)
    items: list["_Node"] = field(default_factory=list)


@contextmanager
def lines_in_messages(where: str, files: Sequence[Path]) -> Iterator[None]:
    """Turn "town.toml: loads[2].hour: ..." into "town.toml, line 9: loads[2].hour: ...".

    `where` is what messages call the first file. The others are its bases.
    """
    try:
        yield
    except InputError as error:
        if not str(error).startswith(f"{where}: "):
            raise
        rest, found = str(error).removeprefix(f"{where}: "), []
        for each in files:
            with suppress(InputError, RecursionError):  # the message matters more than its line
                found.append((*locate(rest, read_toml_text(each)), each))
        depth, line, file = max(found, key=lambda one: one[0], default=(0, 0, None))
        if not depth:
            raise
        raise InputError(f"{where if file == files[0] else file}, line {line}: {rest}") from None


def locate(message: str, text: str) -> tuple[int, int]:
    """Follow the keys that a message names, as in "algorithms[2]: de: population".

    Returns how many of them the document has, and the line of the last.
    """
    node, depth = _Parser(text).document(), 0
    while named := [
        (match.start(), -len(key), child, match)
        for key, child in (node.items[0] if len(node.items) == 1 else node).keys.items()
        if key in message and (match := re.search(_as_key(key), message))
    ]:
        *_, node, match = min(named, key=lambda each: each[:2])
        message, depth = message[match.end() :], depth + 1
        if match[1] and 0 < int(match[1]) <= len(node.items):
            node = node.items[int(match[1]) - 1]
    # A list may run over many lines.
    quoted = re.findall(r"'(.+?)'", message)[:1]
    return depth, next((item.line for item in node.items if [item.text] == quoted), node.line)


def _as_key(key: str) -> str:
    """A pattern for `key` where a message uses it as one, and not as a word of its sentence."""
    key = re.escape(key)
    leading = rf"(?:^\.?|: |unknown |key '|^'|: '){key}(?![\w-])(?!'s)"
    return rf"(?:{leading}|(?<![\w\[-]){key}(?=[:\[]| = ))(?:\[(\d{{1,9}})\])?"


class _Parser:
    """The keys of a document that is known to be valid TOML, with their lines."""

    def __init__(self, text: str) -> None:
        self._tokens: list[tuple[str, int]] = []
        line = 1
        for token in _TOKEN.findall(text):
            if not token.startswith("#"):
                self._tokens.append((token, line))
            line += token.count("\n")
        self._tokens.reverse()

    def document(self) -> _Node:
        root = table = _Node(0)
        while self._tokens:
            if self._takes("["):
                is_array, line = self._takes("["), self._line
                table = self._key(root)
                if is_array:
                    table.items.append(table := _Node(line))
            elif not (self._takes("\n") or self._takes("]")):
                self._value(self._key(table))
        return root

    @property
    def _line(self) -> int:
        return self._tokens[-1][1] if self._tokens else 0

    def _takes(self, token: str) -> bool:
        found = bool(self._tokens) and self._tokens[-1][0] == token
        if found:
            self._tokens.pop()
        return found

    def _key(self, node: _Node) -> _Node:
        while self._tokens:
            name, line = self._tokens.pop()
            node = node.keys.setdefault(name.strip("\"'"), _Node(line))
            if not self._takes("."):
                break
            node = node.items[-1] if node.items else node
        self._takes("=")
        return node

    def _value(self, node: _Node) -> None:
        closing = "]" if self._takes("[") else "}" if self._takes("{") else ""
        while closing and self._tokens and not self._takes(closing):
            if self._takes(",") or self._takes("\n"):
                continue
            if closing == "]":
                node.items.append(_Node(self._line))
            self._value(node.items[-1] if closing == "]" else self._key(node))
        while not closing and self._tokens and self._tokens[-1][0] not in (",", "]", "}", "\n"):
            node.text += self._tokens.pop()[0].strip("\"'")
