"""Writes a result to a file of the kind that the file's ending names."""

from importlib import import_module
from typing import Any

from narrows.files import replace_file
from narrows.outputs.fields import to_columns, to_fields
from narrows.outputs.json import to_json
from narrows.outputs.tables import ENDINGS as TABLE_ENDINGS
from narrows.outputs.tables import write_table
from narrows.outputs.text import to_text

#: Modules with ``render(result, ending) -> bytes``. Importing one fails early if its extra is missing.
_RENDERERS = {".png": "plots", ".svg": "plots", ".html": "report", ".geojson": "geojson"}
ENDINGS = (*TABLE_ENDINGS, ".json", ".txt", *_RENDERERS)


def renderer_for(path: str) -> Any:
    name = _RENDERERS.get(_ending(path))
    return name and import_module(f"narrows.outputs.{name}")


def write_result(path: str, result: Any) -> None:
    ending = _ending(path)
    if ending in TABLE_ENDINGS:
        write_table(path, to_columns(result))
    elif ending in _RENDERERS:
        replace_file(path, renderer_for(path).render(result, ending))
    else:
        replace_file(path, f"{to_json(to_fields(result)) if ending == '.json' else to_text(result)}\n".encode())


def _ending(path: str) -> str:
    return "." + path.rpartition(".")[2].lower()
