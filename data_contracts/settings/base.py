"""Strict settings: an unknown key is an error that suggests the right one."""

from __future__ import annotations

import difflib
import tomllib
from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from data_contracts.errors import UserError

Name = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]
"""A station, zone or train number. People leave the quotes off numbers."""


class Settings(BaseModel):
    """A table in a TOML file. The docstring under a field is its entry in the settings reference."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, use_attribute_docstrings=True, allow_inf_nan=False, populate_by_name=True
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in known and key not in cls.model_fields:
                    close = difflib.get_close_matches(str(key), known, n=1)
                    hint = f"Did you mean `{close[0]}`?" if close else f"The keys here are: {', '.join(known)}."
                    raise ValueError(f"unknown key `{key}`. {hint}")
        return data


AnySettings = TypeVar("AnySettings", bound=BaseModel)


def parse_toml(content: bytes, file: object) -> dict[str, Any]:
    # Windows editors add a byte-order mark, or save as UTF-16.
    encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    try:
        return tomllib.loads(content.decode(encoding))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise UserError("not UTF-8 text", "Save the file as UTF-8.", file=file, place=f"line {line}") from None
    except tomllib.TOMLDecodeError as error:
        raise UserError(f"not valid TOML: {error}", "Mend that line.", file=file) from None


def validate(model: type[AnySettings], data: Mapping[str, Any], file: object) -> AnySettings:
    """`data` as `model`, or an error that names the first key at fault."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in first["loc"]).lstrip(".")
        if first["type"] == "missing":
            raise UserError("this key is missing", "Add it.", file=file, place=place) from None
        if first["type"] == "value_error":
            problem, _, cure = first["msg"].removeprefix("Value error, ").partition(". ")
            raise UserError(problem, cure, file=file, place=place or None) from None
        cure = first["msg"].replace("Input should", "It should") + "."
        raise UserError(f"{first['input']!r} is not allowed", cure, file=file, place=place or None) from None
