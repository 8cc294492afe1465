import { afterAll, beforeAll, expect, test } from "vitest";
import { BUILD_FAILED } from "../../lib/service/background/ports.ts";
import { type Deployment, removeApps, synthesize } from "./synthesize.ts";

afterAll(removeApps);

const TOPIC = "arn:aws:sns:eu-west-1:111122223333:on-call";
let stack: Deployment;
beforeAll(() => {
  stack = synthesize({ databases: "sales", alarmTopicArn: TOPIC });
});

const sourceOf = (name: string) =>
  stack.ofType("Lambda::EventSourceMapping").find(({ Properties }) => Properties.FunctionName === name).Properties;

test("the recompile function gets the head's records, and what keeps failing goes to the dead letters", () => {
  expect(sourceOf("BackgroundRecompileFunction")).toMatchObject({
    EventSourceArn: "CatalogTable.StreamArn",
    FilterCriteria: { Filters: [{ Pattern: '{"dynamodb":{"Keys":{"pk":{"S":["catalog"]}}}}' }] },
    FunctionResponseTypes: ["ReportBatchItemFailures"],
    MaximumRetryAttempts: 5,
    DestinationConfig: { OnFailure: { Destination: "BackgroundDeadLetters.Arn" } },
  });
});

test("a job comes back after its function has died, and may send further jobs without end", () => {
  const queue = stack.resource("BackgroundQueue").Properties;
  const worker = stack.resource("BackgroundJobsFunction").Properties;
  expect(sourceOf("BackgroundJobsFunction")).toMatchObject({
    EventSourceArn: "BackgroundQueue.Arn",
    FunctionResponseTypes: ["ReportBatchItemFailures"],
  });
  expect(queue.VisibilityTimeout).toBeGreaterThan(worker.Timeout);
  expect(queue.RedrivePolicy.deadLetterTargetArn).toBe("BackgroundDeadLetters.Arn");
  expect(worker.RecursiveLoop).toBe("Allow");
  expect(stack.resource("BackgroundSweep").Properties.Target).toMatchObject({
    Arn: "BackgroundQueue.Arn",
    Input: '{"kind":"sweep"}',
  });
});

test("a dead letter, a failed build, server errors or throttling raises an alarm", () => {
  const [filter] = stack.ofType("Logs::MetricFilter");
  expect(filter.Properties).toMatchObject({
    LogGroupName: "BackgroundJobsLogs",
    FilterPattern: `{ $.message = "${BUILD_FAILED}" }`,
  });
  const raised = { Threshold: 0, ComparisonOperator: "GreaterThanThreshold", AlarmActions: [TOPIC] };
  expect(stack.ofType("CloudWatch::Alarm").map(({ Properties }) => Properties)).toMatchObject([
    { ...raised, Dimensions: [{ Name: "QueueName", Value: "BackgroundDeadLetters.QueueName" }] },
    { ...raised, Namespace: filter.Properties.MetricTransformations[0].MetricNamespace, MetricName: "FailedBuilds" },
    { ...raised, MetricName: "5xx", DatapointsToAlarm: 2 },
    { ...raised, MetricName: "TurnedAway" },
  ]);
});

test.each(["BackgroundRecompileFunction", "BackgroundJobsFunction"])("%s cannot write a definition", (name) => {
  const writes = stack.grantsOf(name).filter(({ action }) => /^dynamodb:(Put|Update|BatchWrite|Delete)/.test(action));
  const onlyResults = {
    "ForAllValues:StringLike": { "dynamodb:LeadingKeys": ["cubes", "builds", "recompile", "check#*"] },
  };
  expect(writes.map(({ condition }) => condition)).toEqual(Array(3).fill(onlyResults));
});

test("the collector runs each hour, and is the only function that may scan or delete", () => {
  const { ScheduleExpression, Target } = stack.resource("BackgroundCollect").Properties;
  expect([ScheduleExpression, Target.Arn]).toEqual(["rate(1 hour)", "BackgroundCollectorFunction.Arn"]);
  expect(stack.grantsTo(Target.RoleArn.replace(".Arn", ""))).toEqual([
    { action: "lambda:InvokeFunction", on: Target.Arn },
  ]);
  const { DeadLetterConfig } = stack.resource("BackgroundCollectorFunction").Properties;
  expect(DeadLetterConfig.TargetArn).toBe("BackgroundDeadLetters.Arn");

  const removes = ({ name }) => stack.grantsOf(name).some(({ action }) => /^dynamodb:(Scan|Delete)/.test(action));
  expect(stack.ofType("Lambda::Function").filter(removes)).toMatchObject([{ name: "BackgroundCollectorFunction" }]);
});

test("the collector may delete only documents and check results, and write only its own progress", () => {
  const rights = stack
    .grantsOf("BackgroundCollectorFunction")
    .filter(({ action }) => !action.startsWith("logs:"))
    .map(({ action, on, condition }) => [action, on, condition?.["ForAllValues:StringLike"]["dynamodb:LeadingKeys"]]);
  expect(rights.sort()).toEqual([
    ["dynamodb:BatchGetItem", "CatalogTable.Arn", undefined],
    ["dynamodb:DeleteItem", "CatalogTable.Arn", ["blob#*", "check#*"]],
    ["dynamodb:GetItem", "CatalogTable.Arn", undefined],
    ["dynamodb:PutItem", "CatalogTable.Arn", ["collector"]],
    ["dynamodb:Scan", "CatalogTable.Arn", undefined],
    ["sqs:SendMessage", "BackgroundDeadLetters.Arn", undefined],
  ]);
});
