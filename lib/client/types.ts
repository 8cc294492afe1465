import type * as z from "zod";
import type { Answer, pendingQuery } from "../api/rest/response-schemas.ts";
import type { analysisRequest } from "../model/analysis-request.ts";
import type { Role } from "../model/callers.ts";
import type { metric } from "../model/definitions.ts";
import type { AdHocMetric, drillRequest, MetricRequest } from "../model/request.ts";
import type { DialectName } from "../sql/dialects/names.ts";

export type { AdHocDimension, AdHocFormula } from "../model/ad-hoc.ts";
export type { Diagnostic } from "../model/diagnostics.ts";
export type { ProjectFile } from "../model/project.ts";
export type { FieldFilter, Promotable } from "../model/request.ts";
export type { AdHocMetric, Answer, DialectName, Role };

export interface CallOptions {
  /** Aborting it rejects the call with the signal's reason. A query that is still running is cancelled first. */
  signal?: AbortSignal;
}

export interface WaitOptions<State> extends CallOptions {
  /** Called for each answer that says the work is not done yet. */
  onProgress?: (state: State) => void;
}

interface RunSettings {
  pageSize?: number;
  useCache?: boolean;
  useCubes?: boolean;
  /** Adds `formattedRows` to each page. */
  formatted?: boolean;
}

export type QueryRequest = MetricRequest & RunSettings;
export type SqlRequest = QueryRequest & { dialect?: DialectName; plan?: boolean };
export type DrillRequest = z.input<typeof drillRequest> & RunSettings;
export type AnalysisRequest = z.input<typeof analysisRequest> & Pick<RunSettings, "pageSize" | "useCache">;
export type PartitionCheckRequest = { tables?: string[]; since?: string };
export type MetricDefinition = z.input<typeof metric>;

export type Page = Answer<"submitQuery">;
export type PendingQuery = z.output<typeof pendingQuery>;
export type Column = Page["columns"][number];
/** A number is a string where a JavaScript number would lose digits. */
export type Cell = string | number | boolean | null;
/** By column name. */
export type Row = Record<string, Cell>;

export type MetricSummary = Answer<"listMetrics">["metrics"][number];
export type Dimension = Answer<"listDimensions">["dimensions"][number];
export type Version = Answer<"listVersions">["versions"][number];
export type Deployment = Answer<"deployProject">;
export type Comparison = NonNullable<Deployment["comparison"]>;
export type Promotion = Answer<"promoteMetric">;
export type Cube = Answer<"listCubes">["cubes"][number];
export type Download = Answer<"downloadQuery">;
export type Diagnosis = Answer<"diagnose">;
export type Finding = Diagnosis["findings"][number];
export type TestResults = Answer<"runTests">;

export interface ChangeSettings {
  /** The change is refused unless the catalog is at this version. */
  expectedVersion?: number;
  dryRun?: boolean;
}

export interface DeploySettings extends ChangeSettings {
  /** Stores invalid definitions as such, and serves the rest. */
  allowInvalid?: boolean;
  /** Refuses a deployment of a project that would remove a policy. */
  keepPolicies?: boolean;
}

export type CompareSettings = Pick<MetricRequest, "metrics" | "groupBy" | "startTime" | "endTime" | "timeZone"> &
  Pick<DeploySettings, "allowInvalid">;

export interface BuildSettings {
  full?: boolean;
  startTime?: string;
}

export interface TestChoice {
  tests?: string[];
  metrics?: string[];
}

export interface Caller {
  name: string;
  roles: Role[];
  attributes: Record<string, string[]>;
  /** Set for a signed caller. */
  rolesDecidedBy?: "iam";
}

type AttributeValue = string | number | boolean;

export interface TokenRequest {
  name: string;
  roles: Role[];
  attributes?: Record<string, AttributeValue | AttributeValue[]>;
  expiresInDays?: number;
  maxBytesPerDay?: number;
}

export interface TokenSummary extends Caller {
  id: string;
  createdAt: string;
  createdBy: string;
  expiresAt?: string;
  maxBytesPerDay?: number;
}
