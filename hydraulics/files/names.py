"""Look up nodes, links and tags by ID or wildcard pattern."""

import fnmatch
import re
import unicodedata
from collections.abc import Iterable

from hydraulics.errors import InputError, unknown_name
from hydraulics.network import Network


class Names:
    """The IDs of a network's junctions, pipes, links or tanks, or its tags."""

    def __init__(self, kind: str, ids: tuple[str, ...], others: Iterable[str], other: str) -> None:
        self.kind, self.ids = kind, ids
        self.positions = {name: position for position, name in enumerate(ids)}
        self.others, self._other = frozenset(others), other

    @classmethod
    def of_junctions(cls, network: Network) -> "Names":
        sources = network.node_ids[network.junction_count :]
        return cls("junction", network.junction_ids, sources, "a reservoir or tank")

    @classmethod
    def of_tanks(cls, network: Network) -> "Names":
        others = tuple(set(network.node_ids) - set(network.tank_ids))
        return cls("tank", network.tank_ids, others, "a junction or reservoir")

    @classmethod
    def of_pipes(cls, network: Network) -> "Names":
        devices = network.link_ids[network.pipe_count :]
        return cls("pipe", network.pipe_ids, devices, "a pump or valve")

    @classmethod
    def of_links(cls, network: Network) -> "Names":
        return cls("link", network.link_ids, (), "")

    def position(self, name: str, where: str) -> int:
        if name in self.positions:
            return self.positions[name]
        if not name:
            raise InputError(f"{where}: there is no {self.kind}'s ID. Add it.")
        if name in self.others:
            raise InputError(f"{where}: {name!r} is {self._other}, not a {self.kind}. Remove it.")
        if padded := [each for each in self.ids if each.lstrip("0") == name]:
            raise InputError(
                f"{where}: unknown {self.kind} {name!r}. Did you mean {padded[0]!r}? IDs are text; "
                "a spreadsheet drops their zeros unless the column is formatted as text."
            )
        raise InputError(f"{where}: {unknown_name(self.kind, name[:80], self.ids)}")

    def matching(self, names: Iterable[str], where: str) -> list[int]:
        """Positions for IDs, and for patterns in which * is any text and ? any one character."""
        found: list[int] = []
        for name in names:
            if name in self.positions or not re.search(r"[*?]", name):
                found.append(self.position(name, where))
                continue
            pattern = re.compile(fnmatch.translate(name.replace("[", "[[]")))
            matches = [position for position, each in enumerate(self.ids) if pattern.match(each)]
            if not matches:
                raise InputError(f"{where}: no {self.kind} matches {name!r}. Check the pattern.")
            found += matches
        return list(dict.fromkeys(found))


def plain_words(text: str) -> str:
    """With single spaces, and one spelling for letters that Unicode can write in several ways."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return " ".join(unicodedata.normalize("NFKC", printable).split())


def matching_words(kind: str, wanted: Iterable[str], known: list[str], where: str) -> list[str]:
    """As `Names.matching`, for tags and the like, which people write in either case."""
    folded = {word: plain_words(word).casefold() for word in known}
    names, found = Names(kind, tuple(dict.fromkeys(folded.values())), (), ""), set()
    for word in wanted:
        try:
            found |= {names.ids[at] for at in names.matching([plain_words(word).casefold()], where)}
        except InputError:
            raise InputError(f"{where}: {unknown_name(kind, word[:80], known)}") from None
    return [word for word in known if folded[word] in found]
