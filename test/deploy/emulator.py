"""Starts ministack with the few patches that the stack needs. docs/deploying.md lists them."""

import json
import re
import tempfile
from datetime import datetime, timezone
from urllib.parse import urlparse

import duckdb
from ministack import app
from ministack.core import iam_actions
from ministack.services import athena, eventbridge, glue, s3


def patching(module, name):
    """The decorated function replaces the module's own, and is given that one first."""

    def install(patch):
        original = getattr(module, name)
        setattr(module, name, lambda *args, **kwargs: patch(original, *args, **kwargs))

    return install


def put_object(location, data):
    url = urlparse(location)
    s3._put_object(url.netloc, url.path.lstrip("/"), data, {"content-length": str(len(data))})


@patching(iam_actions, "extract_resource_arn")
def name_groups(original, service, method, path, headers, body, query, region, account):
    """IAM checks a call about an execution against its workgroup, and one about a schedule against its group."""
    arn = original(service, method, path, headers, body, query, region, account)
    fields = json.loads(body or "{}") if service in ("athena", "scheduler") else {}
    execution = athena._executions.get(fields.get("QueryExecutionId", ""))
    if execution:
        return f"arn:aws:athena:{region}:{account}:workgroup/{execution['WorkGroup']}"
    group = fields.get("GroupName") or query.get("groupName", [None])[0]
    return arn.replace(":schedule/default/", f":schedule/{group}/") if group else arn


@patching(athena, "_execution_out")
def categorize_failure(original, execution):
    status = execution["Status"]
    if status["State"] == "FAILED":
        status["AthenaError"] = {"ErrorCategory": 2, "Retryable": False, "ErrorMessage": status["StateChangeReason"]}
    return original(execution)


@patching(athena, "_run_duckdb")
async def create_table_as(original, query, database, catalog=None):
    """A cube's table becomes a Parquet file and a Glue table."""
    creation = re.match(r"CREATE TABLE (\w+)\.(\w+) WITH \(.*? location = '(.*?)'\) AS\n(.*)", query, re.S)
    if not creation:
        return await original(query, database, catalog)
    schema, table, location, select = creation.groups()
    readable, _, _ = await athena._rewrite_data_paths(select, database, catalog)
    with tempfile.NamedTemporaryFile(suffix=".parquet") as file, duckdb.connect() as connection:
        connection.sql(readable).write_parquet(file.name)
        with open(file.name, "rb") as written:
            put_object(f"{location}data.parquet", written.read())
    storage = {"Location": location, "InputFormat": "parquet", "SerdeInfo": {"SerializationLibrary": "parquet"}}
    table_input = {"Name": table, "StorageDescriptor": storage, "Parameters": {"classification": "parquet"}}
    glue._create_table({"DatabaseName": schema, "TableInput": table_input})
    return {"columns": [], "rows": [], "column_types": []}


@patching(athena, "_save_query_results")
async def write_result_file(_original, query_id):
    """Athena writes it at the execution's OutputLocation, and quotes every value but NULL."""
    execution = athena._executions[query_id]
    results = execution["_results"]

    def cell(value):
        return "" if value is None else '"' + athena._datum_text(value).replace('"', '""') + '"'

    lines = [",".join(map(cell, row)) + "\n" for row in [results["columns"], *results["rows"]]]
    put_object(execution["ResultConfiguration"]["OutputLocation"], "".join(lines).encode())


@patching(eventbridge, "_invoke_target")
def fill_in_scheduled_time(original, target, *rest):
    now = datetime.now(timezone.utc).strftime("%Y-%m-%dT%H:%M:00Z")
    return original({**target, "Input": target.get("Input", "").replace("<aws.scheduler.scheduled-time>", now)}, *rest)


# With TLS it would also take port 443.
app._port_is_bindable = lambda _host, _port: False

app.main()
