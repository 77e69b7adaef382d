"""`pdespec schema`."""

import json
from argparse import Namespace

from pdespec_compiler.load import Spec


def run(_: Namespace) -> int:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    print(json.dumps(dialect | Spec.model_json_schema() | {"title": "pdespec"}, indent=2))
    return 0
