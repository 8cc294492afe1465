"""Compiles requests with MetricFlow, with no database. It speaks the protocol of protocol.ts."""

import json
import logging
import sys
import time
from datetime import datetime


def refuse_network(event: str, _arguments: tuple[object, ...]) -> None:
    if event in ("socket.connect", "socket.sendto", "socket.getaddrinfo", "socket.gethostbyname"):
        raise RuntimeError(f"MetricFlow tried to use the network ({event}).")


# MetricFlow's telemetry goes only to Python's log, which is off. The hook holds it to that.
sys.addaudithook(refuse_network)
logging.disable(logging.CRITICAL)

from metricflow.engine.metricflow_engine import MetricFlowEngine, MetricFlowQueryRequest
from metricflow.protocols.sql_client import SqlEngine
from metricflow.sql.render.duckdb_renderer import DuckDbSqlPlanRenderer
from metricflow.sql.render.trino import TrinoSqlPlanRenderer
from metricflow_semantic_interfaces.parsing import dir_to_model
from metricflow_semantics.model.semantic_manifest_lookup import SemanticManifestLookup


class RenderOnlyClient:
    def __init__(self, dialect: str) -> None:
        self.sql_engine_type = SqlEngine.TRINO if dialect == "trino" else SqlEngine.DUCKDB
        self.sql_plan_renderer = TrinoSqlPlanRenderer() if dialect == "trino" else DuckDbSqlPlanRenderer()


def instant(text: str | None) -> datetime | None:
    return datetime.fromisoformat(text) if text else None


def compile_request(engine: MetricFlowEngine, request: dict) -> dict[str, str | float]:
    query = MetricFlowQueryRequest.create(
        metric_names=request.get("metrics"),
        group_by_names=request.get("groupBy"),
        where_constraints=request.get("where"),
        time_constraint_start=instant(request.get("startTime")),
        time_constraint_end=instant(request.get("endTime")),
    )
    start = time.perf_counter()
    statement = engine.explain(query).sql_statement
    ms = (time.perf_counter() - start) * 1000
    return {"sql": statement.without_descriptions.sql, "ms": ms}


def main(definitions: str, dialect: str) -> None:
    parsed = dir_to_model.parse_directory_of_yaml_files_to_semantic_manifest(definitions)
    engine = MetricFlowEngine(SemanticManifestLookup(parsed.semantic_manifest), RenderOnlyClient(dialect))
    for line in sys.stdin:
        print(json.dumps([compile_request(engine, request) for request in json.loads(line)]), flush=True)


main(sys.argv[1], sys.argv[2])
