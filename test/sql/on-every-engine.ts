/** The tests of lib/sql that run their SQL on the engine under test. */
export const SQL_TESTS = [
  "test/sql/nested.test.ts",
  "test/sql/own-engines.test.ts",
  "test/sql/queries.test.ts",
  "test/sql/texts.test.ts",
  "test/sql/warehouses.test.ts",
];
