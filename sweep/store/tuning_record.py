"""tuning.json: who raced in a folder of `tune`, and how each fared. Its fields are stored."""

from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from hydraulics.errors import InputError
from sweep.store.folder import read_json, write_file
from sweep.store.metadata import CURE

_FILE = "tuning.json"


class CandidateRecord(BaseModel):
    values: dict[str, Any]  # of the tuned parameters that have an effect
    point: list[float]  # a share along each range, and then an index into each list
    config_ids: list[str]  # one for each problem
    seeds: int  # that it was given, from the tuning's first on
    first_round: int
    last_round: int
    dropped: bool
    score: float | None  # the mean rank of its runs, from 0 for the best to 1


class MethodRecord(BaseModel):
    label: str
    ranges: dict[str, str] = {}  # in words
    lists: dict[str, list[Any]] = {}
    share: int = 0  # of the runs; 0 if it has nothing to tune
    spent: list[int] = [0]  # runs before each round, and after the last
    candidates: list[CandidateRecord] = []
    winner: int | None = None  # an index into `candidates`, once the race has ended
    # Those that are run on fresh seeds, for each problem. There are none before the races end.
    winner_ids: list[str] = []
    default_ids: list[str] = []


class TuningRecord(BaseModel):
    runs: int  # the most that the races may take
    first_seed: int
    methods: list[MethodRecord]

    @property
    def raced_seeds(self) -> dict[str, int]:
        """By a configuration's id, the number of seeds that it has raced on."""
        raced = (each for method in self.methods for each in method.candidates)
        by_seeds = sorted(raced, key=lambda each: each.seeds)
        return {name: each.seeds for each in by_seeds for name in each.config_ids}


def store_record(folder: Path, record: TuningRecord) -> None:
    write_file(folder / _FILE, record.model_dump_json().encode() + b"\n")


def stored_record(folder: Path) -> TuningRecord:
    try:
        return TuningRecord.model_validate(read_json(folder / _FILE, CURE))
    except ValidationError:
        raise InputError(f"{folder / _FILE} is damaged. {CURE}") from None
