import * as z from "zod";

export const WEEKDAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/** Settings of a project, which a request may override. */
export const calendarSettings = {
  weekStart: z
    .string()
    .refine((name) => WEEKDAYS.includes(name.toLowerCase()), `Expected one of ${WEEKDAYS.join(", ")}`)
    .optional()
    .describe("The weekday on which a week starts. Default: monday"),
  fiscalYearStart: z.int().min(1).max(12).optional().describe("The month in which a fiscal year starts. Default: 1"),
};

export interface Calendar {
  readonly weekStart?: string;
  readonly fiscalYearStart?: number;
}

/** Those of the settings that are given; undefined if none is. */
export function calendarOf({ weekStart, fiscalYearStart }: Calendar): Calendar | undefined {
  if (weekStart === undefined && fiscalYearStart === undefined) return undefined;
  return { ...(weekStart && { weekStart: weekStart.toLowerCase() }), ...(fiscalYearStart && { fiscalYearStart }) };
}
