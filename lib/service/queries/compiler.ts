// The half of the query function that polling, paging and cancelling do not need. See `QueryService.onCatalog`.
export { commonDimensions } from "../../planner/dimensions.ts";
export { compileDrill } from "../../planner/drill.ts";
export { Guard } from "../../planner/policies/guard.ts";
export { compileRouted } from "./routed-compiler.ts";
