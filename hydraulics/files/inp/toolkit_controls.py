"""Controls and rules as rows of the toolkit's text, where nodes and links are named by index."""

from collections.abc import Sequence

from hydraulics.controls import LINK_QUANTITIES, Action, Control, Premise, Rule

Words = Sequence[str | float]


def node_name(index: int) -> str:
    return f"n{index}"


def link_name(index: int) -> str:
    return f"l{index}"


def control_row(control: Control, time: float) -> Words:
    action = "LINK", link_name(control.action.link), control.action.state
    if control.node < 0:
        return *action, f"AT {control.trigger}", time, "SEC"
    return *action, "IF NODE", node_name(control.node), control.trigger, control.value


def rule_rows(number: int, rule: Rule) -> list[Words]:
    def actions(first: str, each: Sequence[Action]) -> list[Words]:
        return [
            ("AND" if i else first, "LINK", link_name(action.link), *_assignment(action))
            for i, action in enumerate(each)
        ]

    # A rule needs a THEN, and EPANET does nothing for the status ACTIVE.
    idle = (
        [] if rule.then else [("THEN LINK", link_name(rule.otherwise[0].link), "STATUS = ACTIVE")]
    )
    return [
        ("RULE", f"r{number}"),
        *(
            ("OR" if premise.follows_or else "AND" if i else "IF", *_premise(premise))
            for i, premise in enumerate(rule.premises)
        ),
        *idle,
        *actions("THEN", rule.then),
        *actions("ELSE", rule.otherwise),
        ("PRIORITY", rule.priority),
    ]


def _assignment(action: Action) -> Words:
    return "STATUS =" if isinstance(action.state, str) else "SETTING =", action.state


def _premise(premise: Premise) -> Words:
    quantity, element, relation, value = (
        premise.quantity, premise.element, premise.relation, premise.value,
    )  # fmt: skip
    if quantity == "SYSTEM DEMAND":
        return quantity, relation, value
    if element < 0:
        return "SYSTEM", quantity, relation, whole_second(float(value)), "SEC"
    if quantity in LINK_QUANTITIES:
        return "LINK", link_name(element), quantity, relation, value
    value = float(value) / (3600 if quantity in ("FILLTIME", "DRAINTIME") else 1)
    return "NODE", node_name(element), quantity, relation, value


def whole_second(time_s: float) -> float:
    """EPANET goes through hours and cuts off the fraction: a quarter second keeps it whole."""
    return time_s + 0.25
