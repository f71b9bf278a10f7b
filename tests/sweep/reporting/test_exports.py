"""Exported files say all that the report says of them, and never outlive it."""

from xml.etree import ElementTree

import pandas as pd
import pytest

import sweep
from sweep.reporting.export_folder import update_exports
from sweep.reporting.pictures import parameter_effects, performance
from sweep.statistics.analysis import Analysis
from tests.support.sweeps import FAILED, index_of, made_up, of_costs, populations


def export(folder, contents, wanted=None, had_report=False):
    makers = {name: text.encode for name, text in contents.items()}
    report = repr(contents).encode()
    warnings = update_exports(folder / "exports", makers, wanted or makers, report, had_report)
    return {path.name: path.read_text() for path in (folder / "exports").iterdir()}, warnings


def test_earlier_files_of_any_format_go_unless_they_still_match(tmp_path):
    export(tmp_path, {"a.csv": "1", "a.tex": "1", "b.tex": "same", "gone.svg": "1"})
    files, warnings = export(tmp_path, {"a.csv": "2", "a.tex": "2", "b.tex": "same"}, ["a.csv"])
    assert (files, warnings) == ({"a.csv": "2", "b.tex": "same"}, [])


def test_files_that_the_user_added_or_edited_are_never_touched(tmp_path):
    export(tmp_path, {"a.csv": "1", "gone.csv": "1"})
    mine = {"a.csv": "edited", "gone.csv": "edited", "b.csv": "added", "notes.md": "added"}
    for name, text in mine.items():
        (tmp_path / "exports" / name).write_text(text)
    for version in "23":
        files, warnings = export(tmp_path, {"a.csv": version, "b.csv": version})
        assert files == mine | {"a.new.csv": version, "b.new.csv": version}
        assert "a.csv is yours, and was kept. The export is a.new.csv." in warnings[0]


def test_exports_from_before_there_was_a_list_are_overwritten_or_warned_of(tmp_path):
    export(tmp_path, {"a.csv": "1", "a.tex": "1"})
    (tmp_path / ".pipesweep-exports.json").unlink()
    files, warnings = export(tmp_path, {"a.csv": "2", "a.tex": "2"}, ["a.csv"], had_report=True)
    assert files == {"a.csv": "2", "a.tex": "1"}
    assert "may not match this report: a.tex" in warnings[0]


@pytest.mark.slow
def test_every_export_shows_the_cautions_and_every_table_its_tolerance(tmp_path):
    def outcome(each, seed):
        return FAILED if index_of(each) and seed < 2 else 425_000 + 100 * seed

    made_up(tmp_path, outcome, populations(2), seeds=6)
    folder = sweep.report(tmp_path, export="csv,md,tex,svg").with_name("exports")
    for path in folder.iterdir():
        text = path.read_text()
        if path.suffix == ".svg":
            text = " ".join(" ".join(ElementTree.fromstring(text).itertext()).split())
        shown = [line for line in text.splitlines() if not line.startswith("%")]
        assert "2 of de population=11" in " ".join(shown), path.name
    table, curves = (
        pd.read_csv(folder / f"two-loop-{name}.csv") for name in ("success", "success-by-seconds")
    )
    assert (table["success_rate"].max(), set(table["tolerance"])) == (0, {0})
    assert (curves["success_rate"].max(), set(curves["tolerance"])) == (1, {0.02})
    assert r"Tolerance on the target: 0\%" in (folder / "two-loop-success.tex").read_text()

    sweep.report(tmp_path, only="*10", export="csv")
    assert {path.suffix for path in folder.iterdir()} == {".csv"}
    assert not list(folder.glob("*pairs*"))


def test_a_heat_map_gives_the_share_that_is_feasible_where_it_has_no_median(tmp_path):
    block = populations(2, "simple-ga") | {"mutation": [0.1, 0.2]}
    made_up(tmp_path, lambda c, seed: None if index_of(c) and seed % 2 else 5e5, block, seeds=4)
    (picture,) = parameter_effects.heat_maps(Analysis(tmp_path).rankings[0])
    assert [text.get_text() for text in picture.figure.axes[0].texts].count("50% feasible") == 2


@pytest.mark.parametrize(("size", "last"), [(7, "7. de population=16"), (15, "9 others")])
def test_the_legend_accounts_for_every_box(tmp_path, size, last):
    of_costs(tmp_path, [[5e5 + row, 6e5 + row] for row in range(size)])
    legend = performance.distributions(Analysis(tmp_path).rankings[0]).figure.legends[0]
    assert len(legend.texts) == 7
    assert legend.texts[-1].get_text().startswith(last)
