import { Refusal } from "../../base/refusal.ts";
import { problemOf } from "../rest/problems.ts";

export interface TrinoError {
  readonly message: string;
  readonly errorCode: number;
  readonly errorName: string;
  readonly errorType: string;
  readonly errorLocation?: { readonly lineNumber: number; readonly columnNumber: number };
  readonly failureInfo: object;
}

type Kind = readonly [name: string, code: number, type?: string];

/** Trino's names and numbers, by Vernier's codes. SQLAlchemy and Superset act on some of the names. */
const KINDS: ReadonlyMap<string, Kind> = new Map<string, Kind>([
  ["syntax_error", ["SYNTAX_ERROR", 1]],
  ["query_cancelled", ["USER_CANCELED", 3]],
  ["forbidden", ["PERMISSION_DENIED", 4]],
  ["unknown_query", ["NOT_FOUND", 5]],
  ["unknown_statement", ["NOT_FOUND", 5]],
  ["unknown_function", ["FUNCTION_NOT_FOUND", 6]],
  ["wrong_arguments", ["INVALID_FUNCTION_ARGUMENT", 7]],
  ["unsupported", ["NOT_SUPPORTED", 13]],
  ["invalid_session_property", ["INVALID_SESSION_PROPERTY", 14]],
  ["unknown_catalog", ["CATALOG_NOT_FOUND", 44]],
  ["unknown_schema", ["SCHEMA_NOT_FOUND", 45]],
  ["unknown_table", ["TABLE_NOT_FOUND", 46]],
  ["unknown_column", ["COLUMN_NOT_FOUND", 47]],
  ["type_mismatch", ["TYPE_MISMATCH", 58]],
  ["invalid_parameters", ["INVALID_PARAMETER_USAGE", 82]],
  ["internal_error", ["GENERIC_INTERNAL_ERROR", 65_536, "INTERNAL_ERROR"]],
  ["engine_unavailable", ["REMOTE_TASK_ERROR", 65_542, "INTERNAL_ERROR"]],
]);
const ANY_OTHER: Kind = ["GENERIC_USER_ERROR", 0];

export function trinoErrorOf(error: unknown): TrinoError {
  const { code, message: detail } = problemOf(error);
  const [errorName, errorCode, errorType = "USER_ERROR"] = KINDS.get(code) ?? ANY_OTHER;
  const { text, offset, hint } = error instanceof Refusal ? error.details : {};
  const lines = offset === undefined ? undefined : text?.slice(0, offset).split("\n");
  const errorLocation = lines && { lineNumber: lines.length, columnNumber: (lines.at(-1)?.length ?? 0) + 1 };
  const place = errorLocation ? `line ${errorLocation.lineNumber}:${errorLocation.columnNumber}: ` : "";
  const message = error instanceof Refusal ? `${place}${error.message}${hint ? ` ${hint}` : ""}` : detail;
  const failureInfo = { type: `vernier.${code}`, message, suppressed: [], stack: [], errorLocation };
  return { message, errorCode, errorName, errorType, errorLocation, failureInfo };
}
