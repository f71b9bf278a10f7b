"""A pumped village in US units, with IDs that a page, a workbook or a reader could mistake."""

import sweep

NETWORK = """[JUNCTIONS]
<b>J</b>   20  150  day
=A1        35  120  day
007        42  200  day
</script>  30   80  day
Works       5    0
[RESERVOIRS]
Well 10
[TANKS]
Tower 150 12 2 30 45 0
[PIPES]
=A1    Works     <b>J</b>   2100.3  10  90
<b>J</b>  <b>J</b>  =A1     1500.7   8  90
007    =A1       007        1333.1   8 130
Total  <b>J</b>  </script>   977.7   8 130
#N/A   </script> 007        1711.9   6 130
+x     007       Tower       500     8 120
[PUMPS]
Pump Well Works HEAD duty
[CURVES]
duty 640 175
[PATTERNS]
day 0.6 0.6 1.5 1.1 1.3 0.7
[TIMES]
Duration 24
Pattern Timestep 4
[OPTIONS]
Units GPM
[COORDINATES]
Well 499800 0
Works 500000 0
<b>J</b> 500600 0
=A1 501050 0
007 501050 400
</script> 500600 300
Tower 501200 450
[VERTICES]
#N/A 500700 420
#N/A 500900 440
"""
CATALOGUE = "diameter_in,cost_per_ft,cleaning_cost_per_ft,roughness\n" + "".join(
    f"{size},{11.37 * size},{3.1 * size},130\n" for size in (4, 6, 8, 10)
)
PROBLEM = """network = "village.inp"
catalogue = "pipes.csv"
decisions = [
    { action = "rehabilitate", pipes = ["=A1", "<b>J</b>"], cleaned_roughness = 120 },
    { pipes = ["007", "Total", "#N/A"] },
]
limits = { min_pressure = "40 psi", max_velocity = 8, exempt_without_demand = true }
loads = [
    { name = "peak", hour = 8 },
    { name = "fire", hour = 8, extra_demands."=A1" = 900, limits.min_pressure = 20 },
]
"""
DESIGN = {"=A1": "clean", "<b>J</b>": "duplicate 6 in", "007": 10, "Total": 8, "#N/A": 4}
# Feet times the price of a foot.
COST = 2100.3 * 31 + 11.37 * (1500.7 * 6 + 1333.1 * 10 + 977.7 * 8 + 1711.9 * 4)
PRESENT_COST = 11.37 * (1333.1 * 8 + 977.7 * 8 + 1711.9 * 6)


def write_village(folder, network=NETWORK, problem=PROBLEM):
    (folder / "village.inp").write_text(network)
    (folder / "pipes.csv").write_text(CATALOGUE)
    (folder / "village.toml").write_text(problem)
    return folder / "village.toml"


def reported(folder, design=DESIGN, export=(), flags=None, **texts):
    """The path of the report, and the evaluation."""
    problem, out = write_village(folder, **texts), folder / "out"
    evaluation = sweep.evaluate(problem, design, solver="epanet", out=out, **flags or {})
    return sweep.report(out, export=export), evaluation
