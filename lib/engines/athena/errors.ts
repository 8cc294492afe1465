import type { AthenaError } from "@aws-sdk/client-athena";
import { EngineError } from "../engine.ts";

const USER_ERROR = 2;
/** For one call with all its retries, which could otherwise outlast API Gateway's 30 seconds. */
const CALL_LIMIT_MS = 12_000;

export const bounded = (): { abortSignal: AbortSignal } => ({ abortSignal: AbortSignal.timeout(CALL_LIMIT_MS) });

export function failureOf(message: string, { ErrorCategory, Retryable }: AthenaError = {}): EngineError {
  // A query that is too large for Athena fails alike each time, whichever category it is put in.
  const isQuerys = /exhausted resources/i.test(message) || (ErrorCategory === USER_ERROR && !Retryable);
  return isQuerys ? new EngineError("query", message) : new EngineError("unavailable", message, Retryable ?? true);
}

/** Glue's errors come inside a MetadataException, which the client does not retry. */
export function isGlueThrottling({ name, message }: Error): boolean {
  return name === "MetadataException" && /rate exceeded|ThrottlingException/i.test(message);
}

export function isGlueOutage({ name, message }: Error): boolean {
  return name === "MetadataException" && /Status Code: 5\d\d|OperationTimeoutException/.test(message);
}

function isThrottling(error: Error): boolean {
  return ["ThrottlingException", "TooManyRequestsException"].includes(error.name) || isGlueThrottling(error);
}

export function isAboutTheTable(error: Error): boolean {
  if (error.name === "InvalidRequestException") return !/^WorkGroup/i.test(error.message);
  return (
    ["MetadataException", "AccessDeniedException"].includes(error.name) && !isThrottling(error) && !isGlueOutage(error)
  );
}

/** The client has already retried, with jitter, whatever can be retried. */
export function translated(error: Error, ofInvalidRequest: EngineError["fault"]): EngineError {
  if (isThrottling(error)) return new EngineError("busy", error.message);
  if (error.name === "AbortError") return new EngineError("unavailable", "Athena did not answer in time.");
  if (error.name === "InvalidRequestException")
    return new EngineError(ofInvalidRequest, error.message, ofInvalidRequest === "expired");
  return new EngineError("unavailable", error.message, error.name !== "AccessDeniedException");
}

export function rethrowAsExpired(error: Error): never {
  throw translated(error, "expired");
}
