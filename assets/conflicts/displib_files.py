"""Reading and writing DISPLIB's JSON files."""

from __future__ import annotations

import json
from pathlib import Path

from assets.storage.atomic import write_text
from data_contracts.displib import DisplibSolution
from data_contracts.errors import UserError
from data_contracts.settings.base import AnySettings, validate


def read_displib(path: Path, model: type[AnySettings]) -> AnySettings:
    cure = "Give a DISPLIB file: one JSON object, unzipped."
    try:
        data = json.loads(path.read_bytes())
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise UserError(f"not valid JSON: {error.msg}", cure, file=path, place=place) from None
    except (ValueError, RecursionError):
        raise UserError("not JSON text", cure, file=path) from None
    if not isinstance(data, dict):
        raise UserError("not a JSON object", cure, file=path)
    return validate(model, data, path)


def write_solution(path: Path, solution: DisplibSolution) -> None:
    write_text(path, solution.model_dump_json())
