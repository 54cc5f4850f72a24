"""JSON Schemas of the files as people write them, for completion and checks in an editor."""

from __future__ import annotations

import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from esc_harness.catalogue import BUILT_IN, declared_metrics
from esc_harness.events import Event
from esc_harness.physics.power_model import PowerModel
from esc_harness.physics.vehicle import Payload, Vehicle
from esc_harness.physics.wind import WindModel
from esc_harness.scenario.models import SHIPPED
from esc_harness.scenario.schema import EXTENSION_KEYS, Scenario
from esc_harness.scenario.sensors import PRESETS
from esc_harness.strict_model import StrictModel

_Schema = dict[str, Any]
_MODELS: dict[str, type[StrictModel]] = {
    "scenario": Scenario,
    "vehicle": Vehicle,
    "payload": Payload,
}
_NUMBER = {"type": "number"}
_ENDS = {"type": "array", "items": _NUMBER, "minItems": 2, "maxItems": 2}
_SWEEP_RANGE = {
    "type": "object",
    "properties": dict.fromkeys(("from", "to", "step"), _NUMBER)
    | dict.fromkeys(("uniform", "log_uniform", "integers"), _ENDS),
    "additionalProperties": False,
}


class _Generator(GenerateJsonSchema):
    def encode_default(self, dft: Any) -> Any:
        """A default that depends on the method is a kind of float that pydantic does not know."""
        return super().encode_default(float(dft) if isinstance(dft, float) else dft)


def schema_text(kind: str) -> str:
    """For `scenario`, `vehicle` or `payload`."""
    schema = _tidied(_MODELS[kind].model_json_schema(schema_generator=_Generator))
    if kind == "scenario":
        _loosen(schema)
        _allow_extensions(schema)
    if kind != "payload":
        vehicle = schema["$defs"]["Vehicle"] if kind == "scenario" else schema
        vehicle["properties"]["px4_parameters"]["type"] = ["object", "string"]
    head = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": f"esc-harness {kind}",
    }
    return json.dumps(head | schema, indent=1, ensure_ascii=False, sort_keys=True) + "\n"


def _tidied(node: Any) -> Any:
    """Without what differs between versions of pydantic, and with unknown keys refused."""
    if isinstance(node, list):
        return [_tidied(item) for item in node]
    if not isinstance(node, dict):
        return node
    schema = {
        key: _tidied(value)
        for key, value in node.items()
        if key not in ("title", "discriminator") and not (key == "default" and _is_nested(value))
    }
    if "properties" in schema or "patternProperties" in schema:
        schema["additionalProperties"] = False
    return schema


def _is_nested(value: Any) -> bool:
    return isinstance(value, dict | list)


def _loosen(schema: _Schema) -> None:
    """Any key may come from `extends` or `sweep`, and a model may be given by name."""
    definitions, keys = schema["$defs"], schema["properties"]
    for part in (schema, *definitions.values()):
        # Events and gusts stand in lists, which replace what they inherit, so each is whole.
        if "at_s" not in part.get("required", ()):
            part.pop("required", None)
    keys["vehicle"], keys["payload"] = _by_name("vehicle"), _by_name("payload")
    definitions["PayloadChange"]["properties"]["payload"] = _by_name("payload")
    limit = {"anyOf": [{"$ref": "#/$defs/Limit"}, {"type": "null"}], "default": None}
    definitions["Expect"]["properties"] |= dict.fromkeys(declared_metrics(), limit)
    definitions["PathSettings"]["properties"]["plan"] = {
        "type": ["string", "null"],
        "description": "The path of a QGroundControl `.plan`. It gives a route's points, speeds, "
        "home and fence, and defaults for `start` and `site`.",
    }
    keys["sensors"] = {
        "description": "Give `clean`, `field`, or keys that change the values of `field`.",
        "anyOf": [{"enum": [*PRESETS, None]}, {"$ref": "#/$defs/Sensors"}],
    }
    keys["extends"] = {
        "type": "string",
        "description": "The path of a scenario file whose keys this one builds on.",
    }
    keys["sweep"] = {
        "type": ["object", "null"],
        "description": "Makes many runs from one file. Each dotted key takes a list of values "
        "or a range, and every combination becomes a run.",
        "properties": {
            "samples": {
                "type": "integer",
                "minimum": 1,
                "description": "How many times the random ranges are drawn.",
            },
            "sample_seed": {"type": "integer", "description": "Chooses the draws. Default: 1."},
        },
        "additionalProperties": {"anyOf": [{"type": "array", "minItems": 1}, _SWEEP_RANGE]},
    }


def _allow_extensions(schema: _Schema) -> None:
    """An unknown `type` is a mistake, unless a file that is listed or inherited may declare it."""
    keys, only_ours = schema["properties"], {}
    for key, kind in (("events", Event), ("wind_model", WindModel), ("power_model", PowerModel)):
        ours = {"properties": {"type": {"enum": list(BUILT_IN.classes(kind))}}}
        keys[key].get("items", keys[key])["anyOf"].append({"type": "object", "not": ours})
        only_ours[key] = {"items": ours} if kind is Event else ours
    schema["if"] = {"anyOf": [{"required": [key]} for key in (*EXTENSION_KEYS, "extends")]}
    schema["else"] = {"properties": only_ours}


def _by_name(kind: str) -> _Schema:
    names = list(SHIPPED[kind])
    return {
        "description": f"Give `{'`, `'.join(names)}`, the path of a {kind} file, or its keys.",
        "anyOf": [
            {"enum": names},
            {"type": ["string", "null"]},
            {"$ref": f"#/$defs/{kind.title()}"},
        ],
    }
