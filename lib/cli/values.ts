import { InvalidArgumentError } from "commander";
import { parseExactJson } from "../base/json.ts";

// Parsers of flags' values. Those that take `earlier` let their flag be repeated.

/** Separated by commas, but not by those in brackets, as in `TimeDimension('metric_time', 'month')`. */
export function names(text: string, earlier: string[] = []): string[] {
  const given = (text.match(/(?:\([^()]*\)|\[[^[\]]*\]|[^,])+/g) ?? []).flatMap((name) => name.trim() || []);
  if (given.length === 0) throw new InvalidArgumentError("Expected names, separated by commas.");
  return [...earlier, ...given];
}

export const repeated = (text: string, earlier: string[] = []): string[] => [...earlier, text];

export function wholeNumber(most = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Expected a whole number${most < Number.MAX_SAFE_INTEGER ? ` up to ${most}` : ""}.`);
  };
}

export function number(text: string): number {
  if (text.trim() !== "" && Number.isFinite(Number(text))) return Number(text);
  throw new InvalidArgumentError("Expected a number.");
}

export function jsonObjects(text: string, earlier: object[] = []): object[] {
  const value = jsonObjectIn(text);
  if (!value) throw new InvalidArgumentError("Expected a JSON object.");
  return [...earlier, value];
}

export function jsonObjectIn(text: string): object | undefined {
  try {
    const value = parseExactJson(text);
    return typeof value === "object" && value !== null && !Array.isArray(value) ? value : undefined;
  } catch {
    return undefined;
  }
}
