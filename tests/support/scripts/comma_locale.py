"""Call every public function, after taking the user's locale, and print the results."""

import json
import locale
import shutil

locale.setlocale(locale.LC_ALL, "")
before = locale.localeconv()["decimal_point"]

import sweep  # noqa: E402

quiet = {"progress": False}
study = {"problems": ["two-loop"], "seeds": 3, "evaluations": 300}
ranged = {"name": "de", "population": 10, "coefficient": {"from": 1e3, "to": 1e5}}
best = sweep.optimize("two-loop", out="best", **quiet)
told = {
    "check": sweep.check("two-loop", min_pressure="30.5 m").lines(),
    "check_method": bool(sweep.check_method("random")),
    "optimize": best.cost,
    "evaluate": sweep.evaluate("two-loop", "best/best.csv").margin,
    "enumerate_designs": sweep.enumerate_designs("gessler", out="all", top=1, **quiet).cost,
    "prove": sweep.prove("two-loop", out="proof", **quiet).cost,
    "front": sweep.front("two-loop", "nsga2", evaluations=500, out="front", **quiet).points.shape,
    "run": sweep.run(study | {"algorithms": ["de", "ilp"]}, "runs", workers=1, **quiet).done,
    "tune": sweep.tune(study | {"algorithms": [ranged]}, runs=40, workers=1, **quiet).winner,
    "merge": sweep.merge("runs", shutil.copytree("runs", "copy"), out="merged").runs,
    "load": sweep.load("merged").best_cost.tolist(),
    "compare": sweep.compare("runs").verdict,
    "report": [sweep.report(each, export="csv").exists() for each in ("runs", "best")],
}
print(json.dumps([before, locale.localeconv()["decimal_point"], told], default=str))
