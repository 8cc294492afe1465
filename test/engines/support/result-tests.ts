/** The tests that hold on every engine. */
export const RESULT_TESTS = ["test/results/**/*.test.ts", "test/{engines,questions}/results/**/*.test.ts"];
