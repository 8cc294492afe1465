import { expect } from "vitest";
import { stringify } from "yaml";
import type { apiAt } from "./api.ts";

export const ANALYSES = "/v1/experiments/analyses";

export const EXPERIMENT = {
  experimentId: "e",
  variations: [{ id: "0" }, { id: "1" }],
  startTime: "2024-03-01",
  endTime: "2024-03-31",
};

/** A config.yml with one datasource, whose exposure query is the table `exposures`. */
export function config({ exposure = {}, identityJoins = [], datasource = {}, ...sections }) {
  const queries = {
    exposure: [{ id: "all", userIdType: "user_id", query: "SELECT * FROM exposures", ...exposure }],
    identityJoins,
  };
  const inSource = (entries: object) =>
    Object.fromEntries(Object.entries(entries).map(([id, entry]) => [id, { datasource: "lake", ...entry }]));
  const content = {
    datasources: { lake: { type: "athena", settings: { queries }, ...datasource } },
    ...Object.fromEntries(Object.entries(sections).map(([key, entries]) => [key, inSource(entries)])),
  };
  return { "config.yml": stringify(content, { aliasDuplicateObjects: false }) };
}

/** A file for GrowthBook's bulk import. Tables and metrics are given by their ids, and filters by `table.id`. */
export function facts({ tables = {}, filters = {}, metrics = {} }) {
  const listed = (entries: object, usual: object) =>
    Object.entries(entries).map(([id, data]) => ({ id, data: { name: id, ...usual, ...data } }));
  const content = {
    factTables: listed(tables, { datasource: "lake", userIdTypes: ["user_id"] }),
    factTableFilters: Object.entries(filters).map(([key, value]) => {
      const [factTableId, id] = key.split(".");
      return { factTableId, id, data: { name: id, value } };
    }),
    factMetrics: listed(metrics, {}),
  };
  return { "facts.yml": stringify(content, { aliasDuplicateObjects: false }) };
}

/** Its rows are objects. */
export async function analyse(api: ReturnType<typeof apiAt>, request: object) {
  const { status, body } = await api.ask({ ...EXPERIMENT, ...request }, ANALYSES);
  expect(status, body.detail).toBe(200);
  return {
    ...body,
    rows: body.rows.map((row) => Object.fromEntries(body.columns.map(({ name }, at) => [name, row[at]]))),
  };
}
