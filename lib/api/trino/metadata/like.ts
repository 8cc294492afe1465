import { Refusal } from "../../../base/refusal.ts";

const [ANY_RUN, ANY_ONE] = [Symbol("%"), Symbol("_")];

/** SQL's LIKE. It is no regular expression, which could take exponential time over many `%`. */
export function likeMatcher(pattern: string, escapeCharacter?: string): (text: string) => boolean {
  const parts: (string | symbol)[] = [];
  let isEscaped = false;
  for (const character of pattern) {
    const isEscape: boolean = !isEscaped && character === escapeCharacter;
    const wildcard = isEscaped ? undefined : character === "%" ? ANY_RUN : character === "_" ? ANY_ONE : undefined;
    if (!isEscape && !(wildcard === ANY_RUN && parts.at(-1) === ANY_RUN)) parts.push(wildcard ?? character);
    isEscaped = isEscape;
  }
  if (isEscaped) throw new Refusal("wrong_arguments", "A LIKE pattern cannot end in its escape character.");
  return (text) => matches([...text], parts);
}

function matches(characters: readonly string[], parts: readonly (string | symbol)[]): boolean {
  let [at, part, lastRun, runEnd] = [0, 0, -1, 0];
  while (at < characters.length) {
    if (parts[part] === ANY_RUN) [lastRun, runEnd] = [part++, at];
    else if (parts[part] === ANY_ONE || parts[part] === characters[at]) [at, part] = [at + 1, part + 1];
    else if (lastRun >= 0) [at, part] = [++runEnd, lastRun + 1];
    else return false;
  }
  return part === parts.length || (part === parts.length - 1 && parts[part] === ANY_RUN);
}
