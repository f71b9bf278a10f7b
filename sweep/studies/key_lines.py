"""Find the line of the key that a message about a study file names."""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from hydraulics.errors import InputError

_TOKEN = re.compile(
    r"""\"\"\"(?:[^\\]|\\.)*?\"{3,5}|'''.*?'{3,5}|"(?:[^"\\]|\\.)*"|'[^']*'"""
    r"""|#[^\n]*|[\[\]{},=.\n]|[^\s\[\]{},=.#"']+""",
    re.DOTALL,
)


@dataclass
class _Node:
    line: int
    keys: dict[str, "_Node"] = field(default_factory=dict)
    items: list["_Node"] = field(default_factory=list)


@contextlib.contextmanager
def with_line(where: str, text: str) -> Iterator[None]:
    """Add the line to the message of an InputError that begins with `where`, the file's name."""
    try:
        yield
    except InputError as error:
        message = str(error)
        place, _, rest = message.partition(f"{where}: ")
        if text and not place and (line := line_of(rest, text)):
            raise InputError(f"{message} See line {line}.") from None
        raise


def line_of(message: str, text: str) -> int:
    """Follow the keys that it names, as in "algorithms[2]: de: population". 0 if there are none."""
    node = _Parser(text).document()
    while True:
        named = [
            (match.start(), child, match)
            for parent in (node.items if len(node.items) == 1 else [node])
            for key, child in parent.keys.items()
            if (
                match := re.search(rf"(?<![\w\[-]){re.escape(key)}(?:\[(\d+)\])?(?![\w-])", message)
            )
        ]
        if not named:
            return node.line
        _, node, match = min(named, key=lambda each: each[0])
        message = message[match.end() :]
        if match[1] and 0 < int(match[1]) <= len(node.items):
            node = node.items[int(match[1]) - 1]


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
            self._tokens.pop()
