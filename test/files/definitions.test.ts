import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { withoutSecrets } from "../../lib/formats/growthbook/secrets.ts";
import { mayHoldDefinitions } from "../../lib/formats/paths.ts";
import { parseYaml } from "../../lib/formats/yaml/tree.ts";
import { useProject } from "../support/project.ts";
import { checked, SAMPLES, sampleFiles } from "./checked.ts";
import { ENCODINGS } from "./encodings.ts";

const KEYWORD = /\b(type|agg|node_type|join_type|grain|granularity|window_choice|flavour|periodAgg): (\w+)/g;

const EDITS: [string, (text: string) => string][] = [
  ["empty documents and comments", (text) => `# ---\n---\n---\n${text}...\n---\n# nothing\n`],
  ["a directive", (text) => `%YAML 1.1\n---\n${text}`],
  [
    "keywords in capitals",
    (text) =>
      text.replace(KEYWORD, (all, key, word) => (/join|reference/.test(word) ? all : `${key}: ${word.toUpperCase()}`)),
  ],
  ["yes and no", (text) => text.replaceAll(": true", ": yes").replaceAll(": false", ": No")],
  ["numbers in quotes", (text) => text.replace(/: ([1-9]\d*|0\.\d+)(?=[,\n]| \})/g, ': "$1"')],
  ["closing brackets at the margin", (text) => text.replace(/ \}$/gm, "\n}")],
  ["merge keys", (text) => text.replace(/\{ (\w+: \w+),/g, "{ <<: [{ $1 }],")],
];

describe.each(SAMPLES)("%s gives the clean files' definitions", (sample) => {
  const files = sampleFiles(sample);
  const { definitions } = checked(files);
  const expectSame = (saved) => expect(checked(saved)).toMatchObject({ errors: [], definitions });

  test.each(ENCODINGS)("with %s", (_, encode) =>
    expectSame(
      files.map(({ path, content }) => ({ path, content: encode(content).toString("base64"), encoding: "base64" })),
    ),
  );

  test.each(EDITS)("with %s", (_, edit) => expectSame(files.map((file) => ({ ...file, content: edit(file.content) }))));

  test("under other paths, and beside empty files", () => {
    const renamed = (path: string) => path.replace(/\.ya?ml$/, (ending) => (ending === ".yml" ? ".YAML" : ".Yml"));
    expectSame([
      ...files.map(({ path, content }) => ({ path: `Mes modèles\\${renamed(path)}`, content })),
      ...["", "\uFEFF", "# later\n", "---\n"].map((content, index) => ({ path: `empty${index}.yml`, content })),
    ]);
  });
});

test.each([
  ["[01234, 0x1F, 0, 0.5, 12345678901234567890, .inf]", ["01234", "0x1F", 0, 0.5, "12345678901234567890", ".inf"]],
  ["[no, 2024-01-02, 12:30, !!str 1, ~]", ["no", "2024-01-02", "12:30", "1", null]],
  [
    "a: &a { x: 1, y: 2 }\nb: { y: 3, <<: *a }\nc: { <<: [{ x: 4 }, *a] }",
    { a: { x: 1, y: 2 }, b: { x: 1, y: 3 }, c: { x: 4, y: 2 } },
  ],
  ['a:\n  - b: "one\n  two\nthree"\n    c: [x,\n  y]', { a: [{ b: "one two three", c: ["x", "y"] }] }],
  ["__proto__: { x: 1 }", JSON.parse('{ "__proto__": { "x": 1 } }')],
])("%j keeps its value", (text, value) => {
  const { documents, errors } = parseYaml("a.yml", text);
  expect([errors, documents.map((document) => document.value)]).toEqual([[], [value]]);
});

test.each([
  ["a:\n\tb: 1", 2, "indented with a tab"],
  ["a: 1\nb:\u00a0x\nc: 2", 2, "no-break space"],
  ["```yaml\na: 1\n```", 1, "Markdown fence"],
  ["a: 1\n<<<<<<< HEAD\nb: 2\n=======\nb: 3\n>>>>>>> other", 2, "merge conflict"],
  ["a: 1\n---\nb: 1\nb: 2", 4, '"b" is given twice'],
  ["- status: !cancelled", 1, '"!cancelled" is a tag'],
  ['a: "open\nb: 1\nc: 2\n', 2, "still open"],
  ["a: &a 1\n---\nb: *a", 3, "&a is not defined"],
  ["a: &a [*a]", 1, "contains itself"],
])("%j is refused at line %i", (text, line, cause) => {
  const [{ refusal, place }] = parseYaml("a.yml", text).errors;
  expect([place.line, refusal.message]).toEqual([line, expect.stringContaining(cause)]);
});

test("a file that cannot be read is reported before what its absence causes", () => {
  const files = sampleFiles("datajunction").map((file) =>
    file.path === "orders.yaml" ? { ...file, content: file.content.replace("  - type", "\t- type") } : file,
  );
  expect(checked(files).errors[0]).toMatchObject({ file: "orders.yaml", code: "invalid_yaml" });
});

test("a misspelt type of datasource is not taken for another engine's", () => {
  const [file] = sampleFiles("growthbook");
  const { errors } = checked([{ ...file, content: file.content.replace("athena", "postgress") }]);
  expect(errors[0].hint).toBe('Did you mean "postgres"?');
});

test("secrets are left out however they are written, and the rest reads the same", () => {
  const written = `x-shared: &shared { password: hunter1 }
datasources:
  lake:
    params: # hunter2
      <<: *shared
      key: |
        hunter3
        hunter4
      token: "hunter5
      hunter6"
      database: shop
      # hunter7
    type: athena
`;
  const { content } = withoutSecrets({ path: "config.yml", content: written });
  const [stored] = parseYaml("config.yml", content).documents;
  expect(content).not.toContain("hunter");
  expect(stored.get("datasources", "lake").value).toMatchObject({ type: "athena", params: { database: "shop" } });
  expect(stored.get("datasources", "lake", "type").place.line).toBe(13);
});

describe("a folder saved on Windows", () => {
  const definitions = `vernier: 1
datasets:
  - name: ventes été
    table: Ventes Été
    time: date
    primaryEntity: vente
    dimensions: [{ name: date, grain: Day }, { name: Catégorie }, { name: group, sql: '"order"' }]
metrics:
  - &base { name: chiffre d'affaires, dataset: ventes été, sql: '"Prix €"', agg: SUM }
  - { <<: *base, name: 2024, filter: "vente__Catégorie = 'Thé'" }
`.replaceAll("\n", "\r\n");
  const csv =
    "Ventes 2024;;;\r\n\r\nDate;Catégorie;Order;Prix \x80\r\n02.01.2024;Café;007;1.234,50\r\n13.01.2024;Thé;7;0,25\r\n";
  const shop = useProject({ files: { "Mes Ventes/Défs.YAML": "" } });

  test("gives the right numbers, from the folder and over HTTP", async () => {
    // As macOS names files.
    writeFileSync(
      join(shop.folder, "data", shop.schema, "Ventes Été.CSV".normalize("NFD")),
      Buffer.from(csv, "latin1"),
    );
    const bytes = Buffer.from(`\uFEFF${definitions}`, "utf16le");
    const request = { metrics: ["chiffre d'affaires", "2024"], groupBy: ["metric_time__day", "vente__group"] };
    const rows = [
      ["2024-01-02", "007", 1234.5, null],
      ["2024-01-13", "7", 0.25, 0.25],
    ];
    const files = [{ path: "a.yml", content: bytes.toString("base64"), encoding: "base64" }];
    const { body } = await shop.call("PUT", "/v1/projects/sent", { files });
    expect(body.diagnostics.map(({ code }) => code)).toEqual(["table_read", "table_read"]);
    expect(await shop.rows(request)).toEqual(rows);

    await shop.call("DELETE", "/v1/projects/sent");
    shop.write("Mes Ventes/Défs.YAML", bytes);
    await expect.poll(async () => (await shop.ask(request)).body.rows, { timeout: 20_000 }).toEqual(rows);
  });
});

test("native JSON is read if it is sent, and other JSON is left alone", () => {
  const files = sampleFiles("native");
  const content = JSON.stringify(parseYaml("shop.yml", files[0].content).documents[0].value);
  const other = { path: "package.json", content: '{"dependencies": {"vernier": "0.1.0"}}' };
  const { definitions, diagnostics } = checked([{ path: "shop.json", content }, other]);
  expect(definitions).toEqual(checked(files).definitions);
  expect(diagnostics.filter(({ file }) => file === other.path)).toEqual([]);
  expect(["shop.vernier.json", "shop.json", "vernier.schema.json"].filter(mayHoldDefinitions)).toEqual([
    "shop.vernier.json",
  ]);
});
