/** Partition columns as DuckDB computes them from the time `filed`, with the format that declares each. */
export const LAYOUTS: Record<string, { unit: string; columns: Record<string, [format: string, sql: string]> }> = {
  iso_text: { unit: "day", columns: { p_dt: ["yyyy-MM-dd", "strftime(filed, '%Y-%m-%d')"] } },
  a_date: { unit: "day", columns: { p_dt: ["yyyy-MM-dd", "filed::DATE"] } },
  a_number: { unit: "day", columns: { p_dt: ["yyyyMMdd", "strftime(filed, '%Y%m%d')::INT"] } },
  day_first: { unit: "day", columns: { p_dt: ["dd-MM-yyyy", "strftime(filed, '%d-%m-%Y')"] } },
  firehose: { unit: "hour", columns: { p_dt: ["yyyy/MM/dd/HH", "strftime(filed, '%Y/%m/%d/%H')"] } },
  a_timestamp: { unit: "hour", columns: { p_dt: ["yyyy-MM-dd HH:00:00", "date_trunc('hour', filed)"] } },
  monthly: { unit: "month", columns: { p_month: ["yyyy-MM", "strftime(filed, '%Y-%m')"] } },
  padded: {
    unit: "day",
    columns: {
      p_year: ["yyyy", "strftime(filed, '%Y')"],
      p_month: ["MM", "strftime(filed, '%m')"],
      p_day: ["dd", "strftime(filed, '%d')"],
    },
  },
  unpadded: {
    unit: "day",
    columns: {
      p_day: ["d", "day(filed)::VARCHAR"],
      p_year: ["yyyy", "year(filed)::VARCHAR"],
      p_month: ["M", "month(filed)::VARCHAR"],
    },
  },
  numbers: {
    unit: "hour",
    columns: {
      p_year: ["yyyy", "year(filed)::INT"],
      p_month: ["MM", "month(filed)::INT"],
      p_day: ["dd", "day(filed)::INT"],
      p_hour: ["HH", "hour(filed)::INT"],
    },
  },
  overlapping: {
    unit: "hour",
    columns: {
      p_year: ["yyyy", "year(filed)::INT"],
      p_dt: ["yyyy-MM-dd", "strftime(filed, '%Y-%m-%d')"],
      p_hour: ["H", "hour(filed)::VARCHAR"],
    },
  },
};

export const columnsOf = (layout: string): string =>
  Object.entries(LAYOUTS[layout].columns)
    .map(([name, [, sql]]) => `${sql} AS ${name}`)
    .join(", ");

export const formatsOf = (layout: string) =>
  Object.fromEntries(Object.entries(LAYOUTS[layout].columns).map(([name, [format]]) => [name, format]));
