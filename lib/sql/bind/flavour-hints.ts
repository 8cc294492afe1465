import { attempt, Refusal } from "../../base/refusal.ts";
import { FLAVOUR_NAMES, FLAVOURS, type FlavourName } from "../flavours/flavours.ts";

/** Faults that SQL of another flavour ends in. */
const TELLING = [
  "syntax_error",
  "unknown_column",
  "unknown_dimension",
  "unknown_metric",
  "wrong_arguments",
  "type_mismatch",
  "unsupported",
];

/** Says which setting to add, if `fitting` has flavours other than the one in use. */
export function flavourHint(fitting: readonly FlavourName[], current: FlavourName): string | undefined {
  if (fitting.includes(current)) return undefined;
  const distinct = fitting.filter((name) => {
    const { basedOn } = FLAVOURS[name];
    return !basedOn || !fitting.includes(basedOn);
  });
  const [first] = distinct;
  if (!first) return undefined;
  const titles = distinct.map((name) => FLAVOURS[name].title);
  const whose = titles.length > 1 ? `${titles.slice(0, -1).join(", ")} or ${titles.at(-1)}` : titles[0];
  const choice = distinct.length > 1 ? `, or ${distinct.slice(1).join(", or ")}` : "";
  return `This is read as ${FLAVOURS[current].title}'s SQL, and looks like that of ${whose}. If so, add "settings: { flavour: ${first} }"${choice}, to a native file.`;
}

/** What a trial reads may be at fault too, and trials within trials would multiply. */
let isTrying = false;

/** Reads SQL in its flavour. If that fails and other flavours read it without a warning, the refusal names them. */
export function hintingAtFlavours<T>(flavour: FlavourName, read: () => T, readAs: (other: FlavourName) => unknown): T {
  const result = attempt(read);
  if (!(result instanceof Refusal)) return result;
  if (isTrying || !TELLING.includes(result.code)) throw result;
  isTrying = true;
  try {
    const fitting = FLAVOUR_NAMES.filter(
      (other) => other !== flavour && !(attempt(() => readAs(other)) instanceof Refusal),
    );
    const hint = flavourHint(fitting, flavour);
    if (!hint) throw result;
    const isSuggestion = result.details.hint?.startsWith("Did you mean");
    throw new Refusal(result.code, result.message, {
      ...result.details,
      hint: isSuggestion ? `${result.details.hint} ${hint}` : hint,
    });
  } finally {
    isTrying = false;
  }
}
