import { expect, test } from "vitest";
import { decodeValue } from "../../lib/service/queries/cell-values.ts";

test.each([
  ["2024-03-31 18:45:00.000 UTC", "Asia/Kolkata", "2024-04-01T00:15:00"],
  ["2024-04-01 00:15:00.123456 +05:30", "UTC", "2024-03-31T18:45:00.123456"],
  ["2024-12-15 06:00:00+00", "Europe/Kyiv", "2024-12-15T08:00:00"],
  ["2024-07-01 12:00:00.000 America/New_York", "UTC", "2024-07-01T16:00:00"],
  ["2024-11-03 00:30:00.000 America/New_York", "UTC", "2024-11-03T04:30:00"],
  ["2024-11-03 02:30:00.000 America/New_York", "UTC", "2024-11-03T07:30:00"],
  ["2024-11-03 01:30:00.000 America/New_York", "America/New_York", "2024-11-03T01:30:00"],
  ["2024-07-01 12:00:00.000", "Asia/Kolkata", "2024-07-01T12:00:00"],
])("%s is shown in %s as %s", (text, zone, expected) => {
  expect(decodeValue(text, "timestamptz", zone)).toBe(expected);
});

test.each([
  ["2024-07-01 12:00:00.000 Mars/Olympus", /cannot be read/],
  ["2024-03-10 02:30:00.000 America/New_York", /cannot be read/],
  ["yesterday", /cannot be read/],
  ["2024-11-03 01:30:00.000 America/New_York", /either of two instants/],
])("%s is refused", (text, reason) => {
  expect(() => decodeValue(text, "timestamptz", "UTC")).toThrow(reason);
});

test.each([
  ["0.30", 0.3],
  ["-0.000000100", -1e-7],
  ["9007199254740991.00", 9007199254740991],
  ["9007199254740993", "9007199254740993"],
  ["0.10000000000000000001", "0.10000000000000000001"],
])("the decimal %s is %j", (text, expected) => {
  expect(decodeValue(text, "decimal", "UTC")).toBe(expected);
});
