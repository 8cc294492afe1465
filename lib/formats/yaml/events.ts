import { type Event, parseEvents, YAMLException } from "js-yaml";
import { LIMITS } from "../../base/limits.ts";
import { Refusal } from "../../base/refusal.ts";

const USUAL_HINT = "Check the indentation and quotes here. A value that starts with {{ must be in quotes.";

export const notYaml = (reason: string, offset: number, hint = USUAL_HINT): Refusal =>
  new Refusal("invalid_yaml", `This is not valid YAML: ${reason}.`, { offset, hint });

export const tooDeep = (offset: number): Refusal =>
  new Refusal("limit_exceeded", `YAML may be nested ${LIMITS.nesting} levels deep.`, { offset });

/** The parser stumbles over these only later, and for a reason that does not name them. */
const USUAL_CAUSES: readonly [mark: RegExp, cause: string, hint: string][] = [
  [/^<{7} /m, "it holds a merge conflict", "Resolve it."],
  [/^```/m, "it has a Markdown fence", "Remove the lines of backticks."],
  [/^[ -]*(\w+:)?\u00a0/m, "this line has a no-break space", "Replace it with a plain one."],
];

/** Each mended line means parsing its document again. */
const MOST_REPARSED_CHARACTERS = 20_000_000;

/**
 * The standard wants the later lines of a quoted text or a bracketed list indented past its key. dbt, Lightdash and
 * GrowthBook do not, so such lines are indented here, which changes no value. The events are those of the text returned.
 */
export function eventsOf(written: string, spent: { reparsed: number }): { text: string; events: Event[] } {
  let first: Refusal | undefined;
  for (let text = written; ; ) {
    try {
      // The exact depth is checked on the tree. This only keeps the parser off the end of its stack.
      return { text, events: parseEvents(text, { maxDepth: 2 * LIMITS.nesting + 10 }) };
    } catch (error) {
      if (!(error instanceof YAMLException)) throw error;
      const at = Math.min(error.mark?.position ?? 0, text.length);
      const isShallow = error.reason === "deficient indentation";
      first ??= explained(error.reason, text, at);
      spent.reparsed += isShallow ? text.length : 0;
      const mended = isShallow && spent.reparsed < MOST_REPARSED_CHARACTERS ? indented(text, at) : text;
      if (mended.length <= text.length) throw first;
      text = mended;
    }
  }
}

const startOfLine = (text: string, at: number) => (at === 0 ? 0 : text.lastIndexOf("\n", at - 1) + 1);

function indented(text: string, at: number): string {
  const start = startOfLine(text, at);
  const above = text.slice(0, start).trimEnd();
  const depth = above.slice(startOfLine(above, above.length)).search(/[^\s-]|$/) + 1;
  return at === text.length ? text : text.slice(0, start) + " ".repeat(depth) + text.slice(at);
}

function explained(reason: string, text: string, at: number): Refusal {
  if (reason.startsWith("nesting exceeded")) return tooDeep(at);
  if (reason.startsWith("tab characters")) return notYaml("it is indented with a tab", at, "Indent with spaces.");
  if (reason === "deficient indentation")
    return notYaml("a quote or a bracket is still open here", at, "Close it, or indent this line further.");
  const [pattern, cause, hint] = USUAL_CAUSES.find(([mark]) => mark.test(text)) ?? [];
  return pattern && cause ? notYaml(cause, text.search(pattern), hint) : notYaml(reason, at);
}
