import { cumulative, dataset, derived, native, simple } from "../../support/definitions.ts";

export const SALES = [
  // id, at, shop, person, colour, amount
  [1, "2023-12-30", 1, 1, "red", 10],
  [2, "2023-12-31", 1, 2, "blue", 20],
  [3, "2024-01-01", 2, 1, "red", 5],
  [4, "2024-01-07", 2, 3, "Other", 40],
  [5, "2024-01-31", 3, 3, null, 7],
  [6, "2024-02-01", 1, 1, "blue", 1],
  [7, "2024-02-03", 2, 2, "red", 30],
  [8, "2024-02-20", null, 4, "green", 2],
];

export const tables = {
  sales: { columns: 'id INT, "at" DATE, shop INT, person INT, colour TEXT, amount INT', rows: SALES },
  shops: {
    columns: "shop INT, region TEXT",
    rows: [
      [1, "north"],
      [2, "south"],
      [3, "south"],
    ],
  },
  tags: {
    columns: "sale INT, tag TEXT",
    rows: [
      [1, "gift"],
      [1, "rush"],
      [4, "gift"],
      [7, "gift"],
      [7, "rush"],
    ],
  },
};

const hole = (name: string) => `\${${name}}`;

/** The same sales as an explore with no time of its own. One join repeats them, and one drops some. */
const explore = native({
  datasets: [
    {
      name: "tagged",
      table: "sales",
      naming: "explore",
      primaryKey: ["id"],
      dimensions: ["id", "at", "shop", "colour"].map((name) => ({ name })),
      joins: [
        { to: "labels", on: `${hole("tagged.id")} = ${hole("labels.sale")}` },
        {
          to: "sites",
          type: "inner",
          on: `${hole("tagged.shop")} = ${hole("sites.shop")}`,
          cardinality: "many_to_one",
        },
      ],
    },
    { name: "labels", table: "tags", naming: "explore", dimensions: [{ name: "sale" }, { name: "tag" }] },
    { name: "sites", table: "shops", naming: "explore", dimensions: [{ name: "shop" }, { name: "region" }] },
  ],
  metrics: [simple("tagged_amount", "tagged", "SUM(amount)"), simple("tagged_middle", "tagged", "MEDIAN(amount)")],
});

export const definitions = {
  datasets: [
    dataset("sales", { entities: { shop: "foreign", person: "foreign" }, dimensions: ["colour", "amount"] }),
    { name: "shops", table: "shops", entities: [{ name: "shop", type: "primary" }], dimensions: [{ name: "region" }] },
  ],
  metrics: [
    simple("revenue", "sales", "SUM(amount)"),
    simple("orders", "sales", "COUNT(*)"),
    simple("buyers", "sales", "COUNT(DISTINCT person)"),
    simple("pink_orders", "sales", "COUNT(*)", { filter: "colour = 'pink'" }),
    simple("steady", "sales", "SUM(amount)", { fillNullsWith: 0, joinToTimeSpine: true }),
    cumulative("so_far", "revenue", { periodAgg: "last" }),
    cumulative("recent", "buyers", { window: "7 days", periodAgg: "last" }),
    derived("share", "revenue / whole", ["revenue", { metric: "revenue", alias: "whole", within: [] }]),
    derived("place", "RANK() OVER (ORDER BY revenue DESC)"),
    { name: "running", type: "postCalculation", calculation: "running_total", input: "revenue" },
    { name: "returning", type: "conversion", base: "orders", conversion: "orders", entity: "person", window: "7 days" },
  ],
};

export const shop = { tables, files: { "shop.yml": native(definitions), "explore.yml": explore } };
