"""Seeded networks with every kind of equipment, and problems on them."""

import numpy as np

from hydraulics.files.inp.reader import parse_network
from tests.support.days import over_hours
from tests.support.generated import FORMULAS, generated_inp, generated_problem

VALVES = ("PRV", "PSV", "FCV", "PBV", "TCV", "GPV", "PCV")
_PUMPS = ("HEAD one", "HEAD three", "HEAD lines", "POWER 12")
_CURVES = """[CURVES]
one 25 50
three 0 70
three 25 55
three 45 25
lines 0 68
lines 15 62
lines 30 48
lines 50 20
loss 0 0
loss 10 1
loss 40 9
opening 20 8
opening 60 45
opening 100 100
bowl 0 0
bowl 3 120
bowl 6 420
efficiency 10 55
efficiency 25 80
efficiency 45 62"""


def equipped_inp(seed, pipes=24):
    """Streets with two pumps, two small tanks and three valves, one of them below a reservoir.

    The seed chooses the kinds of pump, valve and outflow, and the controls and rules.
    """
    rng = np.random.default_rng([seed, 2])
    text = generated_inp(pipes, seed, formula=FORMULAS[seed % 3], loops=8, minor_losses=seed % 2)
    plain = parse_network(text.encode(), "plain.inp")
    wall = f"{plain.roughness[0] * (1000 if plain.formula == 'D-W' else 1):.5g}"

    def junction():
        return f"J{rng.integers(plain.junction_count)}"

    def pipe(name, start, end, status="Open"):
        return f"[PIPES]\n{name} {start} {end} {rng.uniform(50, 400):.1f} 200 {wall} 0 {status}"

    day = " ".join(f"{factor:.2f}" for factor in rng.uniform(0.2, 1.3, 12))
    lines = [_CURVES, f"[PATTERNS]\n1 {day}\nspeed 1 0.9 0 1.1\ntide 1 1.1 0.9\ntariff 1 1 2 3"]
    lines += [
        "[RESERVOIRS]\nWell 15 tide\nHill 72",
        "[ENERGY]\nGLOBAL PRICE 0.1\nGLOBAL PATTERN tariff",
    ]
    lines += ["PUMP U0 EFFIC efficiency", "[PUMPS]"]
    for pump, extra in enumerate(rng.choice(["", "SPEED 0.82", "PATTERN speed"], 2)):
        lines.append(f"U{pump} Well {junction()} {_PUMPS[(seed + pump) % 4]} {extra}")
    for tank, shape in enumerate(("9 0", rng.choice(["9 0 bowl", "7 0 * YES"]))):
        lines.append(
            f"[TANKS]\nT{tank} {rng.uniform(52, 60):.2f} {rng.choice([1, 3, 6])} 1 6 {shape}"
        )
        lines.append(pipe(f"riser{tank}", *rng.permutation([f"T{tank}", junction()])))
    for valve in range(3):
        kind, inlet, outlet = VALVES[(3 * seed + valve) % 7], f"A{valve}", f"B{valve}"
        settings = {"PRV": (52, 62), "PSV": (63, 67), "FCV": (1, 15), "PBV": (0.2, 3)}
        setting = f"{rng.uniform(*settings.get(kind, (10, 90))):.2f}"
        rest = {"GPV": "loss 0", "PCV": f"{setting} 2 opening"}.get(kind, f"{setting} {valve}")
        lines += [
            f"[JUNCTIONS]\n{inlet} 5 0\n{outlet} 5 1",
            f"[VALVES]\nV{valve} {inlet} {outlet} 150 {kind} {rest}",
        ]
        lines += [
            pipe(f"to{valve}", "Hill" if valve == seed % 2 else junction(), inlet),
            pipe(f"from{valve}", outlet, junction()),
        ]
    ends = rng.choice(plain.junction_ids, 4, replace=False)
    lines += [pipe("check", *ends[:2], "CV"), pipe("bypass", *ends[2:], "Closed")]
    lines += _outflows(seed, junction) + _operation(seed, junction)
    return text.replace("[END]", "\n".join([*lines, "[END]"]))


def _outflows(seed, junction):
    emitters = f"[EMITTERS]\n{junction()} 0.4\n{junction()} 0.2\n[OPTIONS]\nEMITTER EXPONENT "
    return [
        [],
        [emitters + "0.5"],
        [emitters + "1.1\nBACKFLOW ALLOWED NO"],
        ["[LEAKAGE]\nP1 20 0.5\nP5 8 0\nriser0 10 0.2"],
        ["[OPTIONS]\nDEMAND MODEL PDA\nMINIMUM PRESSURE 10\nREQUIRED PRESSURE 52"],
    ][seed % 5]


def _operation(seed, junction):
    controls = """[TIMES]\nDURATION 12\nSTART CLOCKTIME 3 AM\n[CONTROLS]
LINK U0 CLOSED IF NODE T0 ABOVE 5\nLINK U0 OPEN IF NODE T0 BELOW 2.5
LINK bypass OPEN AT TIME 2.5\nLINK bypass CLOSED AT CLOCKTIME 10:15 AM\nLINK V0 CLOSED AT TIME 9"""
    rules = f"""[RULES]
RULE low\nIF TANK T1 LEVEL BELOW 3\nAND SYSTEM CLOCKTIME >= 5 AM\nTHEN PUMP U1 STATUS IS OPEN
ELSE PUMP U1 STATUS IS CLOSED\nPRIORITY 1
RULE busy\nIF SYSTEM DEMAND > 80\nOR LINK P3 FLOW ABOVE 20\nOR JUNCTION {junction()} DEMAND ABOVE 9
THEN PUMP U1 SETTING IS 1.05\nPRIORITY 2"""
    on_pressure = f"LINK V1 OPEN IF NODE {junction()} BELOW 45"
    return [controls, *[[], [rules], [on_pressure], [on_pressure, rules]][seed // 2 % 4]]


def equipped_problem(seed, hours=12, **limits):
    """Every open pipe has a decision, the first few by rehabilitation. No hours give time zero."""
    network = parse_network(equipped_inp(seed).encode(), f"equipped-{seed}.inp")
    problem = generated_problem(
        seed=seed, network=network, diameters=(0.15, 0.2, 0.25, 0.3), rehabilitated=4, **limits
    )
    return over_hours(problem, hours)
