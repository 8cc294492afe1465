"""What a user of DataJunction's client does. real-client.ts runs this, over the tables of library.ts."""

import os
import subprocess
import unittest
from pathlib import Path

from datajunction import DJBuilder, NodeMode, models
from datajunction.exceptions import DJClientException, DJNamespaceAlreadyExists

dj = DJBuilder(os.environ["DJ_URL"])


def rows(frame):
    return frame.astype(object).where(frame.notna(), None).values.tolist()


def create_source(table, **types):
    columns = [models.Column(name=name, type=type_) for name, type_ in types.items()]
    return dj.create_source(f"default.{table}", catalog="default", schema="library", table=table, columns=columns)


class Client(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        dj.basic_login()
        dj.create_namespace("default")
        loans = create_source("loans", id="int", book_id="int", clerk_id="int", branch="string", fee="double")
        create_source("books", id="int", genre="string")
        create_source("people", id="int", name="string")
        dj.create_dimension("default.book", query="SELECT id, genre FROM default.books", primary_key=["id"])
        dj.create_dimension("default.person", query="SELECT id, name FROM default.people", primary_key=["id"])
        dj.create_dimension("default.place", query="SELECT DISTINCT branch FROM default.loans", primary_key=["branch"])
        loans.link_dimension("book_id", "default.book")
        loans.link_complex_dimension("default.person", join_on="default.loans.clerk_id = default.person.id", role="clerk")
        loans.add_reference_dimension_link("branch", "default.place", "branch")
        dear = dj.create_transform("default.dear", query="SELECT book_id, fee FROM default.loans WHERE fee > 4")
        dear.link_dimension("book_id", "default.book", "id")
        dj.create_metric("default.dear_fees", query="SELECT SUM(fee) FROM default.dear")
        dj.create_metric("default.loan_count", query="SELECT count(id) FROM loans", mode=NodeMode.PUBLISHED)
        dj.create_metric(
            "default.fees",
            query="SELECT SUM(fee) FROM default.loans",
            direction=models.MetricDirection.HIGHER_IS_BETTER,
            unit=models.MetricUnit.DOLLAR,
        )

    def test_lists(self):
        self.assertIn("default", dj.list_namespaces())
        self.assertEqual(dj.list_metrics("default"), ["default.dear_fees", "default.fees", "default.loan_count"])
        self.assertEqual(dj.list_transforms(), ["default.dear"])
        self.assertEqual(dj.list_catalogs(), ["default"])
        self.assertEqual([engine["name"] for engine in dj.list_engines()], ["duckdb"])
        with self.assertRaises(DJNamespaceAlreadyExists):
            dj.create_namespace("default")

    def test_reading_nodes(self):
        self.assertEqual(dj.dimension("default.book").primary_key, ["id"])
        self.assertEqual(dj.metric("default.fees").metric_metadata.unit, models.MetricUnit.DOLLAR)
        self.assertEqual([link.role for link in dj.source("default.loans").dimension_links], [None, "clerk"])
        self.assertEqual(dj.metric("default.dear_fees").get_upstreams(), ["default.dear", "default.loans"])

    def test_saving_what_was_read_makes_no_revision(self):
        for name in ["default.loans", "default.book", "default.dear", "default.fees"]:
            node = dj.node(name)
            version = node.version
            node.save()
            self.assertEqual(node.version, version, name)

    def test_common_dimensions(self):
        common = dj.common_dimensions(["default.fees", "default.dear_fees"], name_only=True)
        self.assertEqual(common, ["default.book.genre", "default.book.id"])

    def test_sql(self):
        asked = {"dimensions": ["default.book.genre"], "orderby": ["default.fees DESC"], "limit": 2}
        own = {"metrics": ["default.fees"], "groupBy": asked["dimensions"], "orderBy": ["-default.fees"], "limit": 2}
        bearer = {"authorization": f"Bearer {os.environ['DJ_PWD']}"}
        expected = dj._session.post("/v1/sql", json={**own, "dialect": "trino"}, headers=bearer).json()["sql"]
        self.assertEqual(dj.sql(["default.fees"], dialect="trino", **asked), expected)
        self.assertEqual(dj.node_sql("default.fees"), dj.sql(["default.fees"]))

    def test_data(self):
        frame = dj.data(["default.fees", "default.dear_fees"], dimensions=["default.book.genre"])
        self.assertEqual(list(frame.columns), ["default.book.genre", "default.fees", "default.dear_fees"])
        self.assertEqual(rows(frame), [["crime", 14, 8], ["verse", 16, 16], [None, 32, 32]])
        filters = ["default.place.branch IN ('east', 'west')"]
        frame = dj.node_data("default.loan_count", dimensions=["default.person.name[clerk]"], filters=filters)
        self.assertEqual(rows(frame), [["Bo", 2], ["Cy", 2]])

    def test_cube(self):
        members = {"metrics": ["default.fees"], "dimensions": ["default.book.genre"]}
        dj.create_cube("cubes.crime", filters=["default.book.genre = 'crime'"], **members)
        self.assertEqual(dj.cube("cubes.crime").metrics, ["default.fees"])
        self.assertEqual(rows(dj.node_data("cubes.crime")), [["crime", 14]])

    def test_life_of_a_node(self):
        with self.assertRaisesRegex(DJClientException, "WHERE.*Line 1, column 36"):
            dj.create_metric("life.top", query="SELECT MAX(fee) FROM default.loans WHERE id = 1")
        dj.create_tag("money", description="Of money", tag_metadata={}, tag_type="topic")
        top = dj.create_metric("life.top", query="SELECT MAX(fe) FROM default.loans", mode=NodeMode.DRAFT, tags=["money"])
        self.assertEqual((top.status, top.version, top.validate()), ("invalid", "v0.1", "invalid"))
        top.query = "SELECT MAX(fee) FROM default.loans"
        self.assertEqual(top.validate(), "valid")
        top.save()
        top.publish()
        dj.create_metric("life.top", query="SELECT MIN(fee) FROM default.loans", update_if_exists=True)
        self.assertEqual([each["version"] for each in top.list_revisions()], ["v0.1", "v1.0", "v1.1", "v2.0"])
        self.assertEqual(dj.list_nodes_with_tags(["money"]), ["life.top"])
        top.add_availability(models.AvailabilityState(catalog="default", schema_="a", table="b", valid_through_ts=1))
        self.assertEqual(dj.metric("life.top").availability.table, "b")
        top.delete()
        self.assertNotIn("life.top", dj.list_metrics())
        top.restore()
        self.assertEqual(rows(dj.node_data("life.top")), [[2]])

    def test_wrong_password(self):
        stranger = DJBuilder(os.environ["DJ_URL"])
        with self.assertRaises(DJClientException):
            stranger.basic_login("anyone", "vnr_wrong")
            stranger.list_metrics()

    def test_unsupported(self):
        with self.assertRaisesRegex(DJClientException, "not supported"):
            dj.plan(["default.fees"])

    def test_pull(self):
        def run(*arguments):
            done = subprocess.run(["dj", *arguments], capture_output=True, text=True)
            self.assertEqual(done.returncode, 0, done.stdout + done.stderr)

        run("pull", "default", "pulled")
        file = Path("pulled/fees.yaml")
        written = "# Kept\n" + file.read_text()
        file.write_text(written.replace("SUM(fee)", "MAX(fee)"))
        run("pull", "default", "pulled")
        self.assertEqual(file.read_text(), written)

        run("push", "pulled", "--namespace", "copy")
        frame = dj.data(["copy.fees", "copy.dear_fees"], dimensions=["copy.book.genre"])
        self.assertEqual(rows(frame), [["crime", 14, 8], ["verse", 16, 16], [None, 32, 32]])

    def test_push(self):
        def push(*arguments, **environment):
            command = ["dj", "push", "to-push", *arguments]
            done = subprocess.run(command, capture_output=True, text=True, env={**os.environ, **environment})
            print(done.stdout, done.stderr)
            return done

        self.assertIn("fees", push("--dryrun").stdout)
        self.assertNotIn("pushed.fees", dj.list_metrics())
        self.assertEqual(push().returncode, 0)
        frame = dj.data(["pushed.fees"], dimensions=["pushed.book.genre"])
        self.assertEqual(rows(frame), [["crime", 14], ["verse", 16]])
        self.assertEqual(push(DJ_DEPLOY_BRANCH="try-it").returncode, 0)
        self.assertEqual(dj.list_metrics("pushed.try_it"), ["pushed.try_it.fees"])

        file = Path("to-push/fees.yaml")
        file.write_text(file.read_text().replace("SUM(fee)", "SUM(price)"))
        failed = push()
        self.assertNotEqual(failed.returncode, 0)
        self.assertIn("price", failed.stdout)
        self.assertEqual(dj.metric("pushed.fees").status, "invalid")


if __name__ == "__main__":
    unittest.main()
