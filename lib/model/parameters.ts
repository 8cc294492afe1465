import * as z from "zod";
import { listed, quoted, Refusal } from "../base/refusal.ts";
import { parseTime } from "../base/wall-clock.ts";

const scalar = z.union([z.string().max(10_000), z.number(), z.boolean()]);
export const parameterValue = z.union([scalar, z.array(scalar).min(1).max(5000)]);

const parameter = z.strictObject({
  type: z.enum(["text", "number", "date"]).optional().describe("Default: text, which takes the type of what it meets"),
  default: parameterValue.optional().describe('Without one, a request must give a value. A date may be "today"'),
  options: z.array(scalar).optional().describe("The only values that it takes, beside its default"),
  multiple: z.boolean().optional().describe("Takes a list, as in IN (…)"),
  label: z.string().optional(),
  description: z.string().optional(),
});

export const parameters = z
  .record(z.string().regex(/^[\w-]+(\.[\w-]+)?$/), parameter)
  .optional()
  .describe("Values that a request may set, and that this definition's SQL reads as parameters.name");

export type Scalar = z.output<typeof scalar>;
export type ParameterValue = z.output<typeof parameterValue>;
export type Parameter = z.output<typeof parameter>;
export type Parameters = Record<string, Parameter>;

/** The value as the parameter's type has it, or a refusal that says what it takes. */
export function checkedValue(name: string, parameter: Parameter, given: ParameterValue): ParameterValue {
  const { type, options, multiple } = parameter;
  const unfit = (what: string, hint: string) =>
    new Refusal("invalid_parameter", `The parameter "${name}" cannot be ${what}.`, { hint });
  const values = [given].flat().map((value) => {
    const written = String(value);
    const known = [...(options ?? []), parameter.default ?? []].flat().find((each) => String(each) === written);
    if (options && known === undefined) throw unfit(quoted(written), `Use one of ${listed(options.map(String))}.`);
    if (type === "number" && !(/^[-+]?[\d.]+(e[-+]?\d+)?$/i.test(written) && Number.isFinite(Number(written))))
      throw unfit(quoted(written), "Give a number.");
    if (type === "date" && written !== "today" && !(/^\d{4}-\d\d-\d\d$/.test(written) && parseTime(written)))
      throw unfit(quoted(written), "Give a date, as YYYY-MM-DD.");
    return known ?? value;
  });
  if (multiple) return values;
  if (values.length === 1 && values[0] !== undefined) return values[0];
  throw unfit("a list", "Give one value.");
}
