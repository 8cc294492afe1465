import { didYouMean, listed, quoted, Refusal } from "../../base/refusal.ts";
import { parseTime, zoneNamed } from "../../base/wall-clock.ts";
import type { Ambience } from "./parse/select-parser.ts";

export const CATALOG = "vernier";
export const SCHEMA = "metrics";
/** Drivers choose what to send by the server's version. Vernier was tested as this one. */
export const TRINO_VERSION = "476";

/** What a client keeps between statements, and sends with each. */
export interface Session {
  readonly catalog?: string;
  readonly schema?: string;
  readonly properties: Readonly<Record<string, string>>;
  readonly prepared: Readonly<Record<string, string>>;
}

export interface Settings {
  /** Absent unless it was set: the zone of the client's machine never counts. */
  readonly timeZone?: string;
  readonly asOf?: string;
  readonly useCubes: boolean;
  readonly useCache: boolean;
  readonly allowsAddingUp: boolean;
}

interface Property {
  readonly type: "boolean" | "varchar";
  readonly byDefault: string;
  readonly description: string;
  readonly accepts: (value: string) => boolean;
}

const flag = (byDefault: boolean, description: string): Property => ({
  type: "boolean",
  byDefault: String(byDefault),
  description,
  accepts: (value) => /^(true|false)$/i.test(value),
});

export const PROPERTIES = {
  time_zone_id: {
    type: "varchar",
    byDefault: "UTC",
    description: "The IANA zone of all times, such as Europe/Berlin",
    accepts: (value) => zoneNamed(value) !== undefined,
  },
  "vernier.as_of": {
    type: "varchar",
    byDefault: "",
    description: "The date that CURRENT_DATE stands for, as YYYY-MM-DD",
    accepts: (value) => parseTime(value) !== undefined,
  },
  "vernier.use_cubes": flag(true, "Whether a cube may answer"),
  "vernier.use_cache": flag(true, "Whether to share a running or recent execution of the same SQL"),
  "vernier.allow_adding_up": flag(false, "Whether SQL may add up the groups of a metric that does not add"),
} satisfies Record<string, Property>;

export type PropertyName = keyof typeof PROPERTIES;

const isProperty = (name: string): name is PropertyName => Object.hasOwn(PROPERTIES, name);

/** The property's full name, once it is known to take the value. */
export function checkProperty(written: string, value: string | undefined): PropertyName {
  const name = [written, `${CATALOG}.${written}`].find(isProperty);
  if (!name) {
    const names = Object.keys(PROPERTIES);
    throw new Refusal("invalid_session_property", `There is no session property ${quoted(written)}.`, {
      hint: didYouMean(written, names, `The properties are ${listed(names)}.`),
    });
  }
  const { accepts, description, type } = PROPERTIES[name];
  if (value === undefined || accepts(value)) return name;
  throw new Refusal("invalid_session_property", `${quoted(value)} is no value for ${name}.`, {
    hint: type === "boolean" ? "Use true or false." : `${description}.`,
  });
}

/** Tools send Trino's own properties, such as limits on memory. None of them changes a number, so they are ignored. */
export function propertiesOf({ properties }: Session): Partial<Record<PropertyName, string>> {
  const isOurs = (name: string) => name.startsWith(`${CATALOG}.`) || [name, `${CATALOG}.${name}`].some(isProperty);
  return Object.fromEntries(
    Object.entries(properties).flatMap(([name, value]) => (isOurs(name) ? [[checkProperty(name, value), value]] : [])),
  );
}

export function settingsOf(session: Session): Settings {
  const given = propertiesOf(session);
  const isOn = (name: PropertyName) => (given[name] ?? PROPERTIES[name].byDefault).toLowerCase() === "true";
  return {
    timeZone: given.time_zone_id && zoneNamed(given.time_zone_id),
    asOf: given["vernier.as_of"],
    useCubes: isOn("vernier.use_cubes"),
    useCache: isOn("vernier.use_cache"),
    allowsAddingUp: isOn("vernier.allow_adding_up"),
  };
}

export function ambienceOf({ catalog = CATALOG, schema = SCHEMA, properties }: Session, user: string): Ambience {
  return new Map([
    ["current_user", user],
    ["current_catalog", catalog],
    ["current_schema", schema],
    ["current_timezone()", properties.time_zone_id ?? "UTC"],
    ["version()", TRINO_VERSION],
  ]);
}

export function sessionOf(headers: Readonly<Record<string, string | undefined>>): Session {
  return {
    catalog: headers["x-trino-catalog"]?.trim().toLowerCase() || undefined,
    schema: headers["x-trino-schema"]?.trim().toLowerCase() || undefined,
    properties: pairsIn(headers["x-trino-session"]),
    prepared: pairsIn(headers["x-trino-prepared-statement"]),
  };
}

/** `name=value, name=value`, each part form-encoded. Names match in any letter case. */
function pairsIn(header = ""): Record<string, string> {
  const form = header.split(",").map((pair) => pair.trim().replaceAll("&", "%26"));
  return Object.fromEntries(
    [...new URLSearchParams(form.join("&"))].map(([name, value]) => [name.toLowerCase(), value]),
  );
}

/** Form-encoded, so that no name or value can end a header or start another. */
export const encoded = (text: string): string => new URLSearchParams([["", text]]).toString().slice(1);
