import { quoted, Refusal } from "../../base/refusal.ts";
import { holds, isAmong, type LookUp } from "./conditions.ts";

/** `{% name rest %}`. */
export const TAG = /\{%-?\s*(#|\w*)((?:(?!\{%).)*?)-?%\}/gs;

const BLOCKS = ["if", "unless", "case", "comment"];

interface Block {
  readonly name: string;
  readonly subject: string;
  isTaken: boolean;
  wasTaken: boolean;
}

/**
 * The SQL with only the branches of `if`, `unless` and `case` that the values choose. Every condition is evaluated, so a
 * fault in any of them shows whatever the values are.
 */
export function chosenBranches(sql: string, lookUp: LookUp): string {
  const open: Block[] = [];
  let [chosen, copied, passedOver] = ["", 0, 0];
  const take = (block: Block, isMet: boolean) => {
    passedOver += Number(block.isTaken) - Number(isMet && !block.wasTaken);
    block.isTaken = isMet && !block.wasTaken;
    block.wasTaken ||= isMet;
  };
  for (const { 0: tag, 1: name = "", 2: rest = "", index } of sql.matchAll(TAG)) {
    if (passedOver === 0) chosen += sql.slice(copied, index);
    copied = index + tag.length;
    const block = open.at(-1);
    if (name === "#" || (block?.name === "comment" && name !== "endcomment")) continue;
    if (BLOCKS.includes(name)) {
      const opened = { name, subject: rest, isTaken: true, wasTaken: false };
      open.push(opened);
      take(opened, name === "if" ? holds(rest, lookUp) : name === "unless" && !holds(rest, lookUp));
    } else if (block && name === `end${block.name}`) passedOver -= Number(!open.pop()?.isTaken);
    else if (block && name === "else") take(block, true);
    else if (block?.name === "case" && name === "when") take(block, isAmong(block.subject, rest, lookUp));
    else if (block && block.name !== "case" && name === "elsif") take(block, holds(rest, lookUp));
    else throw unreadable(`${quoted(tag)} is a template tag that cannot stand here.`, sql, index);
  }
  const [unclosed] = open;
  if (unclosed) throw unreadable(`The template's {% ${unclosed.name} %} is never closed.`, sql, 0);
  return chosen + sql.slice(copied);
}

function unreadable(message: string, text: string, offset: number): Refusal {
  const hint = "The tags are if, elsif, else, unless, case, when and comment, each block with its end tag.";
  return new Refusal("invalid_template", message, { text, offset, hint });
}
