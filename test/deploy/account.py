"""Puts a table and a caller's role in the emulated account. Prints that role's credentials."""

import json
import tempfile

import boto3
import duckdb

# The labels are what a result file must keep apart.
ORDERS = """
    SELECT n AS id, DATE '2024-01-01' + (n % 30)::INT AS day, IF(n % 3 = 0, 'north', 'south') AS region,
        [NULL, '', 'two' || chr(10) || 'lines', 'a "b", ü'][n % 4 + 1] AS label, n AS amount
    FROM range(1, 3001) AS numbers(n)
"""
COLUMNS = {"id": "bigint", "day": "date", "region": "string", "label": "string", "amount": "bigint"}
HIVE = "org.apache.hadoop.hive.ql.io.parquet"

s3, glue, iam, sts = map(boto3.client, ["s3", "glue", "iam", "sts"])

s3.create_bucket(Bucket="lake")
with tempfile.NamedTemporaryFile(suffix=".parquet") as file:
    duckdb.sql(ORDERS).write_parquet(file.name)
    s3.upload_file(file.name, "lake", "warehouse/orders/data.parquet")

glue.create_database(DatabaseInput={"Name": "shop"})
storage = {
    "Columns": [{"Name": name, "Type": kind} for name, kind in COLUMNS.items()],
    "Location": "s3://lake/warehouse/orders/",
    "InputFormat": f"{HIVE}.MapredParquetInputFormat",
    "SerdeInfo": {"SerializationLibrary": f"{HIVE}.serde.ParquetHiveSerDe"},
}
glue.create_table(DatabaseName="shop", TableInput={"Name": "orders", "StorageDescriptor": storage})

trust = {"Effect": "Allow", "Principal": {"AWS": "arn:aws:iam::000000000000:root"}, "Action": "sts:AssumeRole"}
role = iam.create_role(RoleName="dashboard", AssumeRolePolicyDocument=json.dumps({"Statement": [trust]}))["Role"]
keys = sts.assume_role(RoleArn=role["Arn"], RoleSessionName="test")["Credentials"]
print(json.dumps({key[0].lower() + key[1:]: keys[key] for key in ["AccessKeyId", "SecretAccessKey", "SessionToken"]}))
