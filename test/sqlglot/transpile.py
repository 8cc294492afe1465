"""Reads a JSON list of [dialect, expression], and writes what sqlglot makes of each for DuckDB, or null."""

import json
import sys

import sqlglot
from sqlglot.optimizer.annotate_types import annotate_types
from sqlglot.optimizer.qualify import qualify

COLUMNS = {
    "i": "INT",
    "j": "INT",
    "x": "DOUBLE",
    "born": "DATE",
    "t": "TIMESTAMP",
    **dict.fromkeys(["s", "blank", "js"], "VARCHAR"),
    **dict.fromkeys(["list", "gaps", "nolist"], "ARRAY<INT>"),
    "items": "ARRAY<STRUCT<sku VARCHAR, price INT>>",
}


def transpiled(dialect: str, expression: str) -> str | None:
    schema = {"one": {name: sqlglot.exp.DataType.build(kind) for name, kind in COLUMNS.items()}}
    try:
        query = sqlglot.parse_one(f"SELECT {expression}\n AS v FROM one", read=dialect)
        query = qualify(query, schema=schema, dialect=dialect, validate_qualify_columns=False)
        return annotate_types(query, schema=schema, dialect=dialect).sql("duckdb", comments=False)
    except sqlglot.errors.SqlglotError:
        return None


json.dump([transpiled(*case) for case in json.load(sys.stdin)], sys.stdout)
