"""Uses Trino's Python client, SQLAlchemy and pandas as a notebook would, and prints what they gave as JSON."""

import json
import os
from datetime import date, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import pandas
import sqlalchemy as sa
import trino

PORT, TOKEN, CERTIFICATE = int(os.environ["PORT"]), os.environ["TOKEN"], os.environ["CERTIFICATE"]
BOUND = """
SELECT MEASURE(order_count) FROM orders
WHERE sale__status = ? AND metric_time >= ? AND metric_time < ? AND sale__amount > ? AND sale__amount < ?"""
VALUES = ["O'Hare", date(2024, 2, 1), datetime(2024, 6, 1, 9, tzinfo=ZoneInfo("Asia/Tokyo")), 9.5, Decimal("390.5")]


def ask(sql, values=None, auth=trino.auth.BasicAuthentication("anyone", TOKEN), **options):
    with trino.dbapi.connect("127.0.0.1", PORT, http_scheme="https", verify=CERTIFICATE, auth=auth, **options) as link:
        return link.cursor().execute(sql, values).fetchall()


def failure(work):
    try:
        return work()
    except trino.exceptions.TrinoUserError as error:
        return [error.error_name, *error.error_location]
    except trino.exceptions.HttpError as error:
        return str(error)[:9]


engine = sa.create_engine(
    f"trino://anyone:{TOKEN}@127.0.0.1:{PORT}/vernier/metrics", connect_args={"http_scheme": "https", "verify": CERTIFICATE}
)
inspector = sa.inspect(engine)
orders = sa.Table("orders", sa.MetaData(), autoload_with=engine)
by_country = (
    sa.select(orders.c.customer__country, sa.func.measure(orders.c.buyers).label("buyers"))
    .where(orders.c.sale__channel.in_(["web", "app"]))
    .group_by(orders.c.customer__country)
    .order_by(orders.c.customer__country)
    .limit(3)
    .offset(1)
)
frame = pandas.read_sql(
    "SELECT date_trunc('month', metric_time) AS month, MEASURE(revenue) FROM orders GROUP BY 1 ORDER BY 1", engine
)
TYPED = "SELECT metric_time, metric_time__day, MEASURE(fees), MEASURE(average_order) FROM orders WHERE sale = 1 GROUP BY 1, 2"

seen = {
    "bound": [
        ask(BOUND, VALUES),
        ask(BOUND, VALUES, legacy_prepared_statements=True),
        ask(BOUND, VALUES, auth=trino.auth.JWTAuthentication(TOKEN), isolation_level=trino.transaction.IsolationLevel.SERIALIZABLE),
    ],
    "types": [repr(value) for value in ask(TYPED)[0]],
    "manyRows": len(ask("SELECT a.sale, b.sale FROM (SELECT DISTINCT sale FROM orders) a, (SELECT DISTINCT sale FROM orders) b")),
    "failures": [
        failure(lambda: ask("SELECT\n MEASURE(revenu) FROM orders")),
        failure(lambda: ask("SELECT 1", auth=trino.auth.BasicAuthentication("anyone", "vnr_0_0"))),
    ],
    "tables": [inspector.get_table_names(), inspector.get_view_names(), inspector.has_table("nothing")],
    "comments": [orders.comment, orders.c.revenue.comment],
    "indexes": inspector.get_indexes("orders"),
    "byCountry": pandas.read_sql(by_country, engine).values.tolist(),
    "byMonth": [[str(month), int(revenue)] for month, revenue in frame.itertuples(index=False)],
    "view": pandas.read_sql_table("by_status", engine).values.tolist(),
}
print(json.dumps(seen))
