/** What each flavour's backslash escapes stand for. A character that is not listed stands for itself. */
const CONTROLS = { b: "\b", n: "\n", r: "\r", t: "\t" };
/** Spark keeps the backslash before a wildcard, for LIKE to find. */
const IN_SPARK: Partial<Record<string, string>> = { ...CONTROLS, 0: "\0", Z: "\x1a", "%": "\\%", _: "\\_" };
const IN_POSTGRES: Partial<Record<string, string>> = { ...CONTROLS, f: "\f" };

const UNICODE = "u[\\da-fA-F]{4}|U00(?:0[\\da-fA-F]|10)[\\da-fA-F]{4}";
const SPARK_ESCAPE = new RegExp(`\\\\(${UNICODE}|[01][0-7]{2}|.)|''|""`, "gs");
const POSTGRES_ESCAPE = new RegExp(`\\\\(${UNICODE}|x[\\da-fA-F]{1,2}|[0-7]{1,3}|.)|''`, "gs");

function decoder(pattern: RegExp, named: Partial<Record<string, string>>) {
  return (body: string, quote: string): string =>
    body.replace(pattern, (whole, code: string | undefined) => {
      if (code === undefined) return whole.startsWith(quote) ? quote : whole;
      if (code.length === 1 && (named === IN_SPARK || !/[0-7]/.test(code))) return named[code] ?? code;
      return String.fromCodePoint(/^\d/.test(code) ? Number.parseInt(code, 8) : Number.parseInt(code.slice(1), 16));
    });
}

export const sparkText = decoder(SPARK_ESCAPE, IN_SPARK);
/** The inside of PostgreSQL's `E'…'`. */
export const postgresText = decoder(POSTGRES_ESCAPE, IN_POSTGRES);
