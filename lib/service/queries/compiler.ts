// The half of the query function that polling, paging and cancelling do not need. See `QueryService.onCatalog`.
export { visibilityOf } from "../../catalog/visibility.ts";
export { compileDrill } from "../../planner/drill.ts";
export { compileAudit } from "../../planner/partitions/audit.ts";
export { Guard } from "../../planner/policies/guard.ts";
export { compileRouted } from "./routed-compiler.ts";
