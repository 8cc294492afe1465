import fc from "fast-check";
import { afterEach, expect, test, vi } from "vitest";
import { RESPONSES } from "../../lib/api/rest/response-schemas.ts";
import { readRows } from "../../lib/engines/athena/result-csv.ts";
import { readPage } from "../../lib/service/queries/pages.ts";
import { useScriptedShop } from "../engines/support/scripted-shop.ts";
import { numberedRows, resultOf } from "../engines/support/scripted-warehouse.ts";
import { csvOf } from "./result-files.ts";
import { AthenaFault } from "./service.ts";
import { FAULTS } from "./stand-in.ts";

const { shop, warehouse, servers, request } = useScriptedShop("athena");
afterEach(() => {
  Object.assign(servers.athena.service, { managesResults: false, writeFile: csvOf });
  vi.useRealTimers();
});

const AWKWARD = [null, "", '"', '""', ",", "a\nb", "\r\n", '",\n"', "é😀", " ", "null"];
const awkwardRows = (count: number) =>
  Array.from({ length: count }, (_, at) => [AWKWARD[at % AWKWARD.length], at % 7 === 0 ? null : String(at)]);
function answering(rows) {
  warehouse.answer = () => resultOf(rows);
  return rows.map(([text, number]) => [text, number && Number(number)]);
}
const reads = () => servers.athena.calls.filter((call) => call === "GetQueryResults" || call === "GetObject");
const DENIED = new AthenaFault("AccessDenied", "Only calls through Athena may read this", 403);

test("a page of 10,000 rows takes two calls, with NULL, empty text and line breaks kept apart", async () => {
  const expected = answering(awkwardRows(20_001));
  const { body } = await shop.ask(request({ pageSize: 10_000, waitSeconds: 20 }));
  expect(body.rows).toEqual(expected);
  expect(reads()).toEqual(["GetQueryResults", "GetObject", "GetObject", "GetObject"]);

  servers.athena.calls.length = 0;
  await shop.call("GET", `/v1/queries/${body.id}?pageToken=${body.nextPageToken}`);
  expect(servers.athena.calls).toEqual(["GetQueryExecution", "GetObject"]);
});

test("a small result never goes to S3", async () => {
  const expected = answering(numberedRows(998));
  expect(await shop.rows(request())).toEqual(expected);
  expect(reads()).toEqual(["GetQueryResults"]);
});

test.each([
  [999, 999],
  [1000, 1000],
  [2000, 1000],
  [2001, 333],
])("%i rows in pages of %i come whole, and the last page is not empty", async (count, pageSize) => {
  const expected = answering(awkwardRows(count));
  const pages = [(await shop.call("POST", "/v1/queries", request({ pageSize }))).body];
  for (let [last] = pages; last.nextPageToken; last = pages.at(-1))
    pages.push((await shop.call("GET", `/v1/queries/${last.id}?pageToken=${last.nextPageToken}`)).body);
  expect([pages.length, pages.flatMap(({ rows }) => rows)]).toEqual([Math.ceil(count / pageSize), expected]);
});

test("rows that are far longer than the first ones are read too", async () => {
  const expected = answering([...numberedRows(1200), ["x".repeat(900_000), "1"], ...numberedRows(3)]);
  expect(await shop.rows(request())).toEqual(expected);
});

test.each([
  ["only Athena may read the file", () => servers.athena.fail("GetObject", DENIED)],
  ["S3 is down", () => servers.athena.fail("GetObject", FAULTS.internal)],
  ["Athena manages the results", () => Object.assign(servers.athena.service, { managesResults: true })],
  [
    "the file is not quoted",
    () => Object.assign(servers.athena.service, { writeFile: (rows) => Buffer.from(rows.join("\n")) }),
  ],
  [
    "the file has empty text for NULL",
    () =>
      Object.assign(servers.athena.service, {
        writeFile: (rows) => csvOf(rows.map((row) => row.map((text) => text ?? ""))),
      }),
  ],
])("the API serves all the rows where %s", async (_, arrange) => {
  const expected = answering(awkwardRows(2500));
  arrange();
  expect(await shop.rows(request({ pageSize: 2000 }))).toEqual(expected);
});

test("a file that is gone between two pages is an expired result", async () => {
  answering(numberedRows(2000));
  const { body } = await shop.call("POST", "/v1/queries", request());
  servers.athena.fail("GetObject", new AthenaFault("NoSuchKey", "", 404));
  expect((await shop.call("GET", `/v1/queries/${body.id}?pageToken=${body.nextPageToken}`)).body.code).toBe(
    "result_expired",
  );
});

test("wherever a range ends, exactly the rows that it holds whole are read", () => {
  const table = fc.integer({ min: 1, max: 3 }).chain((width) =>
    fc.array(fc.array(fc.constantFrom(...AWKWARD), { minLength: width, maxLength: width }), {
      minLength: 1,
      maxLength: 5,
    }),
  );
  const holds = (rows) => {
    const file = csvOf(rows);
    for (let end = 0; end <= file.length; end++) {
      const whole = rows.filter((_, at) => csvOf(rows.slice(0, at + 1)).length <= end);
      expect(readRows(file.subarray(0, end), rows[0].length, 10, end === file.length).rows).toEqual(whole);
    }
  };
  fc.assert(fc.property(table, holds), { seed: 1, numRuns: 100 });
});

test("at a request's deadline, a page ends with the rows that it has", async () => {
  const first = { types: ["bigint"], rows: [["1"], ["2"]], next: "second" };
  const stalling = { page: async (_, cursor) => (cursor ? new Promise(() => {}) : first) };
  const read = (from) => readPage(stalling, { pageSize: 10, timeZone: "UTC" }, from, 1e6, undefined, Date.now() + 20);
  const { rows, next } = await read({ skip: 0 });
  expect([rows, next, await read(next)]).toEqual([[[1], [2]], { cursor: "second", skip: 0 }, undefined]);
});

test("a link to the whole result is given to its caller alone, and ends after a minute", async () => {
  const [owner, other] = [await shop.as(), await shop.as()];
  const finish = warehouse.hold();
  const { id } = (await owner.call("POST", "/v1/queries", request({ waitSeconds: 0 }))).body;
  const linkFor = (api) => api.call("GET", `/v1/queries/${id}/download`);
  expect((await linkFor(owner)).body.code).toBe("query_unfinished");
  finish(
    resultOf([
      ["paid", "1.5"],
      [null, "2"],
    ]),
  );
  await owner.call("GET", `/v1/queries/${id}?waitSeconds=20`);

  const { url } = RESPONSES.downloadQuery.parse((await linkFor(owner)).body);
  expect([await (await fetch(url)).text(), (await linkFor(other)).status]).toEqual([
    '"c0","c1"\n"paid","1.5"\n,"2.0"\n',
    404,
  ]);
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 62_000 });
  expect((await fetch(url)).status).toBe(403);
  vi.useRealTimers();

  servers.athena.fail("GetObject", DENIED);
  expect((await linkFor(owner)).body.code).toBe("no_download");
});
