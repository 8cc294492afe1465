// How Athena and Glue write what Trino computes.

/** Java's Double.toString: a point always, and an exponent from 10^7 up and below 10^-3. */
function javaNumber(text: string): string {
  const number = Number(text);
  if (!Number.isFinite(number)) return text;
  const withPoint = (digits: string) => (digits.includes(".") ? digits : `${digits}.0`);
  if (number === 0 || (Math.abs(number) >= 1e-3 && Math.abs(number) < 1e7)) return withPoint(String(number));
  const [digits, exponent] = number.toExponential().split("e");
  return `${withPoint(digits)}E${Number(exponent)}`;
}

function unquoted(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(unquoted).join(", ")}]`;
  if (typeof value !== "object" || value === null) return String(value);
  const entries = Object.entries(value).map(([key, inner]) => `${key}=${unquoted(inner)}`);
  return `{${entries.join(", ")}}`;
}

export function valueText(text: string, type: string): string {
  if (type === "double" || type === "real") return javaNumber(text);
  if (type === "varbinary")
    return Buffer.from(text, "base64")
      .toString("hex")
      .replace(/(..)(?=.)/g, "$1 ");
  return /^(array|map|row)\(/.test(type) ? unquoted(JSON.parse(text)) : text;
}

/** For ColumnInfo: the name without its parameters. */
export const resultType = (type: string): string => (type === "real" ? "float" : type.replace(/\(.*\)/, ""));

const GLUE_NAMES: Record<string, string> = { varchar: "string", integer: "int", real: "float", varbinary: "binary" };

/** Glue has one timestamp type, and lists Iceberg's zoned timestamps under it too. */
export function glueType(type: string): string {
  if (type.startsWith("timestamp")) return "timestamp";
  const [, kind, inner] = /^(array|map|row)\((.*)\)$/.exec(type) ?? [];
  if (!kind) return GLUE_NAMES[type] ?? type;
  const members = inner.replace(/\w+/g, (word) => GLUE_NAMES[word] ?? word).replaceAll(", ", ",");
  return `${kind === "row" ? "struct" : kind}<${members.replaceAll('"', "").replaceAll(" ", ":")}>`;
}

/** Athena reads a number with a point as a double, where Trino reads a decimal. */
export const withDoubleLiterals = (sql: string): string =>
  sql.replace(/'[^']*'|"[^"]*"|--.*|(?<![\w.])(\d+\.\d*|\.\d+)(?![\w.])/g, (text, number) =>
    number ? `${number}e0` : text,
  );
