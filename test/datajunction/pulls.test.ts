import { strFromU8, strToU8, unzipSync, zipSync } from "fflate";
import { expect, test } from "vitest";
import { useProject } from "../support/project.ts";
import { dataJunctionAt } from "./client.ts";
import { libraryNodes, TABLES } from "./library.ts";
import { metric, nodeFiles, withPrefix } from "./nodes.ts";

const QUOTING = metric("extra.quoting", "SELECT COUNT(CASE WHEN lib.branch <> 'lib.loans' THEN 1 END) FROM @loans lib");
const served = useProject({ tables: TABLES, files: nodeFiles("lib", [...libraryNodes(), QUOTING]) });
const dj = dataJunctionAt(served);

function post(namespace: string, zip?: Uint8Array) {
  const body = zip && new FormData();
  body?.set("existing_zip", new Blob([zip]), "existing.zip");
  return fetch(`${served.url}/namespaces/${namespace}/export/yaml`, { method: "POST", body });
}

async function pull(namespace: string, folder?: Record<string, string>) {
  const zip =
    folder && zipSync(Object.fromEntries(Object.entries(folder).map(([path, text]) => [path, strToU8(text)])));
  const files = unzipSync(new Uint8Array(await (await post(namespace, zip)).arrayBuffer()));
  return Object.fromEntries(Object.entries(files).map(([path, bytes]) => [path, strFromU8(bytes)]));
}

test("what is pulled means the same under another namespace", async () => {
  const files = await pull("lib");
  expect(files["extra/quoting.yaml"]).toContain(withPrefix(QUOTING.query));
  const { body } = await served.deploy("copy", { ...files, "dj.yaml": "namespace: copy\n" });
  expect(body.diagnostics).toEqual([]);
  const asked = (space: string) => ({
    metrics: [`${space}.fee_per_loan`, `${space}.dear_fees`],
    dimensions: `${space}.person.name[author]`,
  });
  expect(await dj.rows(asked("copy"))).toEqual(await dj.rows(asked("lib")));
  expect({ ...(await pull("copy")), "dj.yaml": files["dj.yaml"] }).toEqual(files);
});

test("a node that is in the folder keeps its file and comments, and only what differs is rewritten", async () => {
  const same = withPrefix("# Mine\nquery:   SELECT COUNT(*) FROM @loans\nnode_type: metric\nname: loan_count\n");
  const stale = withPrefix("# Ours\nname: @dear_fees # stays\nnode_type: metric\nunit: bit\nquery: SELECT 1\n");
  const files = await pull("lib", {
    "a/loan_count.yaml": same,
    "b/dear_fees.yaml": stale,
    "dj.yaml": "# Top\nnamespace: other\n",
  });
  expect(files).toMatchObject({
    "a/loan_count.yaml": same,
    "b/dear_fees.yaml": withPrefix(
      "# Ours\nname: @dear_fees # stays\nnode_type: metric\nquery: SELECT SUM(fee) FROM @dear_loans\n",
    ),
    "dj.yaml": "# Top\nnamespace: lib\n",
  });
  expect(files["loan_count.yaml"]).toBeUndefined();
});

test("an unknown namespace, and an upload that is no ZIP file, are refused", async () => {
  expect(await dj.refused(404, "POST", "/namespaces/lob/export/yaml")).toContain('Did you mean "lib"?');
  expect((await post("lib", strToU8("not a zip"))).status).toBe(422);
  expect(await dj.refused(422, "POST", "/namespaces/lib/export/yaml", {})).toContain("existing_zip");
});
