"""`sweep.load` with filters, and on tables that are too large for the plain way."""

import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sweep
from sweep.store import frames, parts
from sweep.store.filters import matching_rows
from sweep.store.reading import Results
from sweep.store.rows import SCHEMA
from tests.support.folders import fill, study_of

GA = {"name": "simple-ga", "population": [10, 20]}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Stored in another order than the plan's. No run on Hanoi finds a feasible design."""
    folder = tmp_path_factory.mktemp("runs")
    for seeds in ([3, 1, 9], 4):
        fill(folder, study_of(GA, "random", problems=["two-loop", "hanoi"], seeds=seeds, keep=3))
    return folder


def load(folder, **options):
    return sweep.load(folder, everything=True, **options)


@pytest.mark.parametrize(
    ("filters", "query"),
    [
        ([], "seed >= 0"),
        ([("problem", "==", "hanoi"), ("seed", "<", 2)], "problem == 'hanoi' and seed < 2"),
        ([("population", ">=", 20)], "population >= 20"),
        ([[("seed", "in", {0, 9})], [("feasible", "=", True)]], "seed in (0, 9) or feasible"),
        ([("best_cost", "<", 1e9), ("current", "==", False)], "feasible and seed == 9"),
        ([("algorithm", "not in", ["random", "simple-ga"])], "seed < 0"),
    ],
)
def test_filters_choose_the_rows_that_pandas_would(folder, filters, query):
    columns = ["run_id", "trace_costs"]
    expected = load(folder).query(query).reset_index(drop=True)
    found = load(folder, filters=filters, columns=columns)
    pd.testing.assert_frame_equal(found[columns], expected[columns])
    assert "seed" not in found


@pytest.mark.parametrize(
    ("filters", "words"),
    [
        ([("populaton", "==", 10)], "Did you mean 'population'"),
        ([("seed", "=>", 1)], "unknown operator '=>'"),
        ([("seed", "==", "one")], "holds values such as 0"),
        ([("problem", "in", "hanoi")], "takes a list"),
        (("seed", "==", 1), "a list of conditions"),
        ({"seed": 1}, "a list of conditions"),
    ],
)
def test_a_mistake_in_a_filter_is_named(folder, filters, words):
    with pytest.raises(sweep.InputError, match=words):
        load(folder, filters=filters)


def test_a_parameter_that_is_a_number_or_a_word_is_filtered_by_either():
    runs = pd.DataFrame({"rate": [0.1, "auto", 0.5, None]})
    assert matching_rows(runs, [[("rate", ">", 0.2)]]).tolist() == [2]
    assert matching_rows(runs, [[("rate", "in", ["auto"])]]).tolist() == [1]


@pytest.fixture
def both(folder, monkeypatch):
    """The table as a small study gives it, and as a large one does."""
    small = load(folder)
    monkeypatch.setattr(frames, "_MOST_EAGER_ROWS", 0)
    monkeypatch.setattr(parts, "_MOST_BYTES_TO_JOIN", 100)
    return small, load(folder)


def test_a_large_table_has_the_cells_of_a_small_one(folder, both):
    small, large = both
    assert isinstance(large.kept_options.array, frames.NestedLists)
    lazy = [name for name in large if isinstance(large[name].array, frames.NestedLists)]
    pd.testing.assert_frame_equal(large.astype(dict.fromkeys(lazy, object)), small)
    plain = Results(folder).table(everything=True).to_pandas()
    pd.testing.assert_frame_equal(small[plain.columns], plain)
    cell = large.kept_options[0]
    assert (cell.dtype, cell[0].dtype, np.stack(cell).shape) == (object, np.int16, (3, 8))
    assert large.equals(large.copy())


@pytest.mark.parametrize(
    "use",
    [
        lambda runs: runs.sort_values(["best_cost", "run_id"]).head(7),
        lambda runs: runs[runs.feasible].groupby("config").head(1),
        lambda runs: runs.loc[runs[runs.feasible].groupby("config").best_cost.idxmin()],
        lambda runs: pd.concat([runs.tail(3), runs.reindex([1, 99, 1])]),
        lambda runs: runs.merge(runs[["seed"]].head(2), on="seed"),
        lambda runs: runs.explode("kept_options"),
        lambda runs: runs.dropna(subset="kept_options").assign(kept=runs.kept_options.map(len)),
        lambda runs: pd.DataFrame(runs.itertuples()),
        lambda runs: pd.DataFrame([runs.iloc[2]]),
        lambda runs: pickle.loads(pickle.dumps(runs)),
        lambda runs: pd.read_parquet(pa.BufferReader(runs.to_parquet())),
    ],
)
def test_pandas_treats_a_large_table_as_it_does_a_small_one(both, use):
    small, large = map(use, both)
    assert pa.table(large).to_pylist() == pa.table(small).to_pylist()
    assert len(repr(large)) > 0


def test_a_large_table_keeps_an_option_that_does_not_fit_in_a_byte(monkeypatch):
    monkeypatch.setattr(frames, "_MOST_EAGER_ROWS", 0)
    schema = pa.schema([SCHEMA.field("kept_options")])
    groups = [pa.table([[[[option, 1]]]], schema=schema) for option in (5, 300)]
    runs = frames.to_frame(schema, lambda _: groups, np.array([1, 0]))
    assert [cell[0].tolist() for cell in runs.kept_options] == [[300, 1], [5, 1]]


@given(st.lists(st.lists(st.text(max_size=9), max_size=5), min_size=1), st.data())
def test_rows_are_taken_in_pieces_as_arrow_takes_them_at_once(chunks, data):
    column = pa.chunked_array([*chunks, ["one"]], pa.string())
    rows = np.array(data.draw(st.lists(st.integers(0, len(column) - 1))), dtype=np.int64)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(parts, "_MOST_BYTES_TO_JOIN", 20)
        assert parts.take_rows(column, rows).to_pylist() == column.take(rows).to_pylist()


@pytest.mark.slow
def test_a_column_of_more_than_two_gibibytes_is_reordered():
    """The chunks share one buffer, so this takes little memory."""
    chunk = pa.array([letter * 2**20 for letter in "abcd"])
    column = pa.chunked_array([chunk] * 520)
    taken = parts.take_rows(column, np.array([2079, 0, 1001]))
    assert [text[0] for text in taken.to_pylist()] == ["d", "a", "b"]
