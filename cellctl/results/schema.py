"""The hand-off's JSON Schema, for other labs' software."""

import json

from cellctl.model.handoff import Handoff


def handoff_schema() -> str:
    """The text of docs/handoff.schema.json."""
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema", **Handoff.model_json_schema()}
    return json.dumps(schema, indent=2) + "\n"
