"""The public Python API of pipesweep. Every other module is internal."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from algorithms.evaluator import Evaluator as Evaluator
    from algorithms.evaluator import Scores as Scores
    from algorithms.method import Method as Method
    from algorithms.method import PopulationMethod as PopulationMethod
    from algorithms.method_contract import check_method as check_method
    from hydraulics.errors import InputError as InputError
    from sweep.api.enumerate import enumerate_designs as enumerate_designs
    from sweep.api.front import front as front
    from sweep.api.optimize import optimize as optimize
    from sweep.api.prove import prove as prove
    from sweep.api.run import run as run
    from sweep.api.tune import tune as tune
    from sweep.designing.best_design import Optimization as Optimization
    from sweep.designing.evaluation import Evaluation as Evaluation
    from sweep.designing.evaluation import evaluate as evaluate
    from sweep.designing.front import Front as Front
    from sweep.designing.inspection import Inspection as Inspection
    from sweep.designing.inspection import check as check
    from sweep.enumeration.results import Enumeration as Enumeration
    from sweep.merging.merge import Merge as Merge
    from sweep.merging.merge import merge as merge
    from sweep.orchestration.running import Sweep as Sweep
    from sweep.proving.results import Proof as Proof
    from sweep.reporting.comparison import Comparison as Comparison
    from sweep.reporting.comparison import compare as compare
    from sweep.reporting.report import report as report
    from sweep.store.reading import load as load
    from sweep.tuning.result import Tuning as Tuning

# Names are imported on first use, so that `pipesweep --help` loads no heavy package.
_HOME = {
    "Comparison": "sweep.reporting.comparison",
    "Enumeration": "sweep.enumeration.results",
    "Evaluation": "sweep.designing.evaluation",
    "Evaluator": "algorithms.evaluator",
    "Front": "sweep.designing.front",
    "InputError": "hydraulics.errors",
    "Inspection": "sweep.designing.inspection",
    "Merge": "sweep.merging.merge",
    "Method": "algorithms.method",
    "Optimization": "sweep.designing.best_design",
    "PopulationMethod": "algorithms.method",
    "Proof": "sweep.proving.results",
    "Scores": "algorithms.evaluator",
    "Sweep": "sweep.orchestration.running",
    "Tuning": "sweep.tuning.result",
    "check": "sweep.designing.inspection",
    "check_method": "algorithms.method_contract",
    "compare": "sweep.reporting.comparison",
    "enumerate_designs": "sweep.api.enumerate",
    "evaluate": "sweep.designing.evaluation",
    "front": "sweep.api.front",
    "load": "sweep.store.reading",
    "merge": "sweep.merging.merge",
    "optimize": "sweep.api.optimize",
    "prove": "sweep.api.prove",
    "report": "sweep.reporting.report",
    "run": "sweep.api.run",
    "tune": "sweep.api.tune",
}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'sweep' has no attribute {name!r}")
    return getattr(import_module(_HOME[name]), name)


def __dir__() -> list[str]:
    return __all__
