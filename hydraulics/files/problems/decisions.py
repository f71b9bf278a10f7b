"""From a problem file's [[decisions]] to the pipes that each block decides."""

import math
from collections.abc import Sequence

from hydraulics.errors import InputError
from hydraulics.files.catalogue import Catalogue
from hydraulics.files.inp.reader import pipe_tags
from hydraulics.files.names import Names, matching_words
from hydraulics.files.problems.options import BlockOptions
from hydraulics.files.problems.schema import DecisionBlock
from hydraulics.network import Network
from hydraulics.problem import Decision

# Pipes times options. The solvers hold several tables of this size.
MOST_CHOICES = 5_000_000


def build_decisions(
    blocks: Sequence[DecisionBlock], network: Network, catalogue: Catalogue, where: str
) -> tuple[tuple[Decision, ...], list[str]]:
    """The decisions, in the order of the network's pipes, and warnings."""
    if network.pipe_count * len(catalogue.sizes) > MOST_CHOICES:
        raise InputError(
            f"{where}: {network.pipe_count:,} pipes times {len(catalogue.sizes)} sizes are more "
            f"than the limit of {MOST_CHOICES:,}. Shorten the catalogue."
        )
    places = [f"{where}: decisions[{number}]" for number in range(1, len(blocks) + 1)]
    decisions, warnings = [], []
    groups: set[str] = set(network.pipe_ids)
    for block, pipes, place in zip(blocks, _pipes(blocks, places, network), places, strict=True):
        if block.action == "keep" or not pipes:
            continue
        menu, kind = BlockOptions(block, network, catalogue, place), block.action
        if block.group is None:
            decisions += [Decision(network.pipe_ids[p], kind, (p,), menu.of(p)) for p in pipes]
        elif block.group in groups:
            raise InputError(
                f"{place}: {block.group!r} is already the name of a pipe or group. Choose another."
            )
        elif len({menu.of(pipe) for pipe in pipes}) > 1:
            raise InputError(
                f"{place}: the pipes of the group {block.group!r} differ in their present "
                "diameter, so they have different options. Make one group for each diameter."
            )
        else:
            groups.add(block.group)
            decisions.append(Decision(block.group, kind, tuple(pipes), menu.of(pipes[0])))
        warnings += menu.warnings()
    return tuple(sorted(decisions, key=lambda decision: decision.pipes[0])), warnings


def present_cost(
    decisions: Sequence[Decision], network: Network, catalogue: Catalogue
) -> tuple[float | None, dict[float, float]]:
    """What the file's own sizes cost for the pipes to be sized or replaced, if all are on sale.

    Also the cost of a metre of each such diameter.
    """
    pipes = [pipe for each in decisions if each.kind != "rehabilitate" for pipe in each.pipes]
    sizes = {each: catalogue.find(each) for each in set(network.diameter[pipes].tolist())}
    prices = {each: size.cost for each, size in sizes.items() if size and size.cost is not None}
    if not decisions or len(prices) < len(sizes):
        return None, {}
    costs = (network.length[pipe] * prices[network.diameter[pipe]] for pipe in pipes)
    return math.fsum(costs), dict(sorted(prices.items()))


def _pipes(blocks: Sequence[DecisionBlock], places: list[str], network: Network) -> list[list[int]]:
    """Each block's pipes. One block may name none, and so take all that the others leave."""
    names, owner = Names.of_pipes(network), dict[int, int]()
    tags = pipe_tags(network) if any(block.tags for block in blocks) else {}
    for index, (block, place) in enumerate(zip(blocks, places, strict=True)):
        named = names.matching(block.pipes or (), f"{place}.pipes")
        for pipe in (*named, *_tagged(block.tags or [], tags, f"{place}.tags")):
            if owner.setdefault(pipe, index) != index:
                raise InputError(
                    f"{place}: pipe {network.pipe_ids[pipe]!r} is also in "
                    f"decisions[{owner[pipe] + 1}]. Name each pipe once."
                )
    rest = [index for index, block in enumerate(blocks) if not (block.pipes or block.tags)]
    if len(rest) > 1:
        raise InputError(
            f"{places[rest[1]]}: only one block may leave out 'pipes' and take all the other "
            "pipes. Name this block's pipes."
        )
    pipes: list[list[int]] = [[] for _ in blocks]
    for pipe in range(network.pipe_count):
        for index in [owner[pipe]] if pipe in owner else rest:
            pipes[index].append(pipe)
    return pipes


def _tagged(wanted: list[str], tags: dict[str, list[int]], place: str) -> list[int]:
    if wanted and not tags:
        raise InputError(
            f"{place}: no pipe has the tag {wanted[0]!r:.60}, or any other. Add rows such as "
            "'LINK P1 trunk' under [TAGS] in the network file, or name the pipes."
        )
    return [pipe for tag in matching_words("tag", wanted, list(tags), place) for pipe in tags[tag]]
