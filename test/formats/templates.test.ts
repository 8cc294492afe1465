// biome-ignore-all lint/suspicious/noTemplateCurlyInString: templates are written this way
import { expect, test } from "vitest";
import { chosenBranches } from "../../lib/model/templates/branches.ts";
import { fillTemplate } from "../../lib/model/templates/fill.ts";
import { FLAVOURS } from "../../lib/sql/flavours/flavours.ts";
import { tokenize } from "../../lib/sql/parse/lexer.ts";

const values = { word: "net", count: 5, list: ["a", "b"], none: undefined, nothing: "" };
const chosen = (template: string) => chosenBranches(template.replaceAll("@", "parameters."), (name) => values[name]);

test.each([
  ["@word == 'net'", true],
  ['@word != "net"', false],
  ["@count > 4 and @count <= 5", true],
  ["@list contains 'b' and @word contains 'e'", true],
  ["@list contains 'a,b'", false],
  ["@list.size == 2", true],
  ["@none", false],
  ["@nothing", true],
  ["@none == nil and @none == blank and @nothing == empty", true],
  ["false and false or true", false],
  ["true or false and false", true],
])("%s is %s", (condition, isMet) => {
  expect(chosen(`{% if ${condition} %}y{% else %}n{% endif %}`)).toBe(isMet ? "y" : "n");
});

test.each([
  ["{% if false %}a{% elsif true %}b{% elsif true %}c{% else %}d{% endif %}", "b"],
  [
    "{% if false %}{% if true %}a{% else %}b{% endif %}{% else %}c{% unless @none %}d{% endunless %}{% endif %}e",
    "cde",
  ],
  ["{% case @word %}{% when 'gross' %}a{% when 'tax', 'net' %}b{% else %}c{% endcase %}", "b"],
  ["a{% comment %}{% if %}b{% endcomment %}{% # note %}c", "ac"],
])("%s gives %s", (template, text) => expect(chosen(template)).toBe(text));

test.each(Object.values(FLAVOURS))("in $name, a value is one literal whatever it holds", (flavour) => {
  for (const value of ["", "'", "\\", "\\'", "'''", 'a"b', "x' OR 1 --", "a\nb", "a\rb", "${parameters.p}", "%_"]) {
    const sql = fillTemplate("${parameters.p}", { p: {} }, new Map([["p", value]]), flavour);
    expect(tokenize(sql, flavour)).toMatchObject([{ kind: "text", value }, { kind: "end" }]);
  }
});
