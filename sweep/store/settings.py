"""A command's settings as a JSON file in its result folder."""

from pathlib import Path
from typing import ClassVar, Self

from pydantic import BaseModel, ValidationError

from hydraulics.errors import InputError
from sweep.store.folder import read_json, write_json
from sweep.store.metadata import CURE


class StoredSettings(BaseModel):
    file_name: ClassVar[str]

    def store(self, folder: Path) -> None:
        write_json(folder / self.file_name, self.model_dump())

    @classmethod
    def stored(cls, folder: Path) -> Self:
        try:
            return cls.model_validate(read_json(folder / cls.file_name, CURE))
        except ValidationError:
            raise InputError(f"{folder / cls.file_name} is damaged. {CURE}") from None
