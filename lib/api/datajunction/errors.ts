import { type Diagnostic, isError } from "../../model/diagnostics.ts";
import type { Problem } from "../../service/problem.ts";
import { jsonResponse, type Response } from "../rest/problems.ts";

const MOST_LISTED = 100;

export function errorView({ code, message, hint, line, column }: Diagnostic): object {
  return { code: code.toUpperCase(), message, context: hint ?? "", line, column };
}

/** DataJunction's shape. Its Python client reads the body only if the type is exactly application/json. */
export function errorResponse({ status, code, message, diagnostics }: Problem): Response {
  const errors = diagnostics.some(isError)
    ? diagnostics.filter(isError)
    : [{ severity: "error", code, message } as const];
  const warnings = diagnostics.filter((diagnostic) => !isError(diagnostic));
  const listed = (all: readonly Diagnostic[]) => all.slice(0, MOST_LISTED).map(errorView);
  return jsonResponse(
    // DataJunction answers 422 to a field that does not fit.
    code === "invalid_request" ? 422 : status,
    { message, errors: listed(errors), warnings: listed(warnings) },
    status === 429 || status === 503 ? { "retry-after": "2" } : {},
  );
}
