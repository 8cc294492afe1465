import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/clients/real/*.real.ts"],
    testTimeout: 300_000,
    hookTimeout: 900_000,
    maxWorkers: 2,
    reporters: "verbose",
    env: { AWS_EC2_METADATA_DISABLED: "true", AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true" },
  },
});
