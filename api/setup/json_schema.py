"""The JSON Schema of a scenario file, derived from the models that validate it.

The models see one variant with its defaults applied and its distributions drawn. A file
holds all those unresolved, so here any key may be left to another layer.
"""

import json
import re
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from commonwatt.config.plugins import Catalogue
from commonwatt.config.schema.distribution import Distribution
from commonwatt.config.schema.scenario import Scenario

Schema = dict[str, Any]

SCHEMA_FILE = "scenario.schema.json"
_DRAWN_ENTRIES = ("HouseholdTable", "PlantTable", "TertiaryTable")
# JSON has no dates: editors make text of TOML's, and Python's parser does not.
_DATE = {"not": {"type": ["number", "boolean", "array", "object"]}}


class _AsWritten(GenerateJsonSchema):
    """A schema generator for TOML, which allows the validators' short forms."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def nullable_schema(self, schema: Any) -> Schema:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> Schema:
        inner, default = self.generate_inner(schema["schema"]), schema.get("default")
        is_shown = isinstance(default, str | int | float)
        return inner | {"default": default} if is_shown else inner

    def literal_schema(self, schema: Any) -> Schema:
        # Python caches equal Literals, so their order would depend on the imports'.
        choices = sorted(schema["expected"], key=str)
        return super().literal_schema(schema | {"expected": choices})

    def tagged_union_schema(self, schema: Any) -> Schema:
        return {"anyOf": [self.generate_inner(s) for s in schema["choices"].values()]}

    def function_after_schema(self, schema: Any) -> Schema:
        inner = super().function_after_schema(schema)
        owner = getattr(schema["function"]["function"], "__self__", None)
        if isinstance(owner, Catalogue):  # plug-ins add names of their own
            return {"anyOf": [{"enum": list(owner.built_in)}, inner]}
        return inner

    def function_before_schema(self, schema: Any) -> Schema:
        inner = super().function_before_schema(schema)
        if inner.get("type") == "array":
            return {"anyOf": [inner, inner["items"]]}
        if inner.get("type") == "string":
            return dict(_DATE)
        table = self.resolve_ref_schema(inner) if "$ref" in inner else {}
        if "name" in table.get("properties", {}):
            return {"anyOf": [inner, table["properties"]["name"]]}
        return inner


def scenario_schema() -> str:
    root = Scenario.model_json_schema(schema_generator=_AsWritten)
    tables: dict[str, Schema] = root.pop("$defs")
    entries = {
        key: value["items"]
        for key, value in root["properties"].items()
        if "$ref" in value.get("items", {})
    }
    drawn = _reached(tables, _DRAWN_ENTRIES)
    for name, table in tables.items():
        _loosen(table, f"#/$defs/{name}", may_draw=name in drawn)
    _loosen(root, "#", may_draw=False)

    keys = root["properties"] | {"household_defaults": _ref("HouseholdTable")}
    by_name = {
        key: {"anyOf": [keys[key], _named(entry)]} for key, entry in entries.items()
    }
    distribution = Distribution.model_json_schema(schema_generator=_AsWritten)
    tables |= {
        "Distribution": distribution,
        "Removed": {"type": "object", "maxProperties": 0},
        "Variant": {
            "description": "Changes to the scenario. Entries go by name, or all by *.",
            "type": "object",
            "additionalProperties": False,
            "properties": keys | by_name,
        },
    }
    variants = _named(_ref("Variant"))
    schema = root | {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "Commonwatt scenario",
        "description": "A scenario file. `commonwatt check` tests the rest.",
        "properties": keys | {"variants": variants, "cross": _named(variants)},
        "$defs": tables,
    }
    return json.dumps(schema, indent=1, sort_keys=True) + "\n"


def _loosen(table: Schema, pointer: str, *, may_draw: bool) -> None:
    table.pop("required", None)
    table["properties"] = {
        key: _or_layered(value, f"{pointer}/properties/{key}", may_draw=may_draw)
        for key, value in table["properties"].items()
    }


def _or_layered(value: Schema, pointer: str, *, may_draw: bool) -> Schema:
    """Return the schema `value`, widened to allow an empty table or a distribution.

    An empty table removes the key. A distribution is allowed only if `may_draw`.
    """
    shown = {key: value.pop(key) for key in ("default",) if key in value}
    forms = value["anyOf"] if list(value) == ["anyOf"] else [value]
    for count, form in enumerate(forms):
        if isinstance(each := form.get("additionalProperties"), dict):
            inside = f"{pointer}/anyOf/{count}/additionalProperties"
            form["additionalProperties"] = _or_layered(each, inside, may_draw=may_draw)
    other = _ref("Distribution" if may_draw else "Removed")
    if may_draw and "$ref" in json.dumps(forms):
        choices = {"properties": {"choice": {"items": {"$ref": pointer}}}}
        other = {"allOf": [other, choices]}
    return shown | {"anyOf": [*forms, other]}


def _reached(tables: dict[str, Schema], names: tuple[str, ...]) -> set[str]:
    """Return `names`, and the name of every table that may be inside one of them."""
    found, waiting = set(), list(names)
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += re.findall(r'"#/\$defs/([^"]+)"', json.dumps(tables[name]))
    return found


def _ref(name: str) -> Schema:
    return {"$ref": f"#/$defs/{name}"}


def _named(each: Schema) -> Schema:
    return {"type": "object", "additionalProperties": each}
