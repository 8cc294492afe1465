/** What API Gateway sends to the query function, by any method. */
export const QUERY_PATHS = [
  "/v1/health",
  "/v1/dimensions",
  "/v1/sql",
  "/v1/queries",
  "/v1/queries/{id}",
  "/v1/queries/{id}/download",
  "/v1/drilldowns",
  "/v1/partition-checks",
  "/v1/experiments/analyses",
  "/v1/experiments/analyses/{id}",
] as const;

export const MCP_PATH = "/mcp";
export const RESOURCE_METADATA_PATH = "/.well-known/oauth-protected-resource";

/** What goes to the function for SQL tools and assistants, by any method. */
export const CLIENT_PATHS = [
  "/v1/info",
  "/v1/statement",
  "/v1/statement/{stage}/{id}/{page}",
  MCP_PATH,
  RESOURCE_METADATA_PATH,
  RESOURCE_METADATA_PATH + MCP_PATH,
] as const;

/** The explorer's page and its assets, which hold no data. */
export const EXPLORER_PATHS = ["/", "/explorer/{file}"] as const;

/** All the rest of Vernier's own API goes to the catalog function. */
export const CATALOG_PATH = "/v1/{proxy+}";

// DataJunction's function is the default route: its paths end in a slash, which no other kind of route can.
