"""`pipesweep status`: how far the work in a result folder has come."""

from pathlib import Path

from sweep.cli.options import Folder, Json
from sweep.cli.terminal import print_json, print_table, print_warning, say

_MOST_ROWS = 30
_MOST_REASONS = 5


def command(folder: Folder, json: Json = False) -> None:
    """Show how many runs are done, failed and still to do. Safe while a sweep goes on."""
    from sweep.store.folder import folder_kind

    _BY_KIND[folder_kind(folder)](folder, json)


def _study(folder: Path, json: bool) -> None:
    from collections import Counter

    from sweep.store.reading import Results

    results = Results(folder)
    study, progress = results.study, results.progress()
    for note in results.notes:
        print_warning(note)
    rows = [
        (each.problem.name, each.label, len(study.seeds), *progress.per_configuration[each.id])
        for each in study.configurations
    ]
    headers = ("problem", "config", "planned", "done", "failed")
    failures = results.failure_table().drop_columns("details").to_pylist()
    if json:
        totals = {key: getattr(progress, key) for key in ("planned", "done", "failed", "other")}
        configurations = [dict(zip(headers, row, strict=True)) for row in rows]
        print_json(totals | {"configurations": configurations, "failures": failures})
        return

    left = progress.planned - progress.done - progress.failed
    say(
        f"{study.name}: {progress.done:,} of {progress.planned:,} runs done, "
        f"{progress.failed:,} failed, {left:,} still to do."
    )
    # A long study shows first what went wrong, and then what is least far on.
    shown = rows if len(rows) <= _MOST_ROWS else sorted(rows, key=lambda row: (-row[4], row[3]))
    say()
    cells = [(*row[:2], *(f"{count:,}" for count in row[2:])) for row in shown[:_MOST_ROWS]]
    print_table(headers, cells, left=2)
    if len(rows) > _MOST_ROWS:
        say(f"... and {len(rows) - _MOST_ROWS:,} more; --json lists them all.")
    if failures:
        say("\nFailed runs, which 'pipesweep run' tries again:")
        reasons = Counter(each["reason"] for each in failures)
        for reason, count in reasons.most_common(_MOST_REASONS):
            first = next(each for each in failures if each["reason"] == reason)
            example = f"{first['config']} on {first['problem']}, seed {first['seed']}"
            say(f"  {count:,} × {reason} (first: {example})")
        say(f"All reasons and tracebacks are in {folder / 'failures.parquet'}.")


def _enumeration(folder: Path, json: bool) -> None:
    from sweep.enumeration.results import read_enumeration

    enumeration = read_enumeration(folder)
    for note in enumeration.notes:
        print_warning(note)
    if json:
        print_json({"planned": enumeration.searched, "done": enumeration.covered, "failed": 0})
        return
    for sentence in enumeration.summary():
        say(sentence)


def _proof(folder: Path, json: bool) -> None:
    from sweep.proving.results import read_proof

    proof = read_proof(folder)
    for note in proof.notes:
        print_warning(note)
    if json:
        counts = {"planned": proof.nodes + proof.open_nodes, "done": proof.nodes, "failed": 0}
        print_json(counts | proof.as_dict())
        return
    for sentence in proof.summary():
        say(sentence)


def _evaluation(folder: Path, json: bool) -> None:
    from sweep.designing.stored_design import stored_design

    name = stored_design(folder).problem.name
    if json:
        print_json({"planned": 1, "done": 1, "failed": 0})
    else:
        say(f"{name}: one evaluated design, which 'pipesweep report' shows.")


def _tuning(folder: Path, json: bool) -> None:
    from collections import Counter

    from sweep.store.failures import read_failures
    from sweep.store.reading import Results
    from sweep.store.tuning_record import stored_record

    results, record = Results(folder, races=True), stored_record(folder)
    for note in results.notes:
        print_warning(note)
    confirming, failures = results.progress(), read_failures(folder)
    raced, shares = (
        len(results.table(["seed"])) - confirming.done,
        sum(m.share for m in record.methods),
    )
    rows = failures.drop_columns("details").to_pylist() if failures else []
    if json:
        totals = {"planned": shares + confirming.planned, "done": raced + confirming.done}
        print_json(totals | {"failed": len(rows), "raced": raced, "failures": rows})
        return
    say(
        f"{results.study.name}: {raced:,} of {shares:,} runs of the races done, and "
        f"{confirming.done:,} of {confirming.planned:,} on fresh seeds; {len(rows):,} failed."
    )
    for reason, count in Counter(each["reason"] for each in rows).most_common(_MOST_REASONS):
        say(f"  {count:,} × {reason}")


_BY_KIND = {
    "tuning": _tuning,
    "evaluation": _evaluation,
    "study": _study,
    "optimize": _study,
    "front": _study,
    "enumeration": _enumeration,
    "proof": _proof,
}
