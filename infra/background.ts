import { Duration, Names, RemovalPolicy, Stack, Tokenization } from "aws-cdk-lib";
import { type Alarm, ComparisonOperator, type Metric, TreatMissingData } from "aws-cdk-lib/aws-cloudwatch";
import { SnsAction } from "aws-cdk-lib/aws-cloudwatch-actions";
import type { Table } from "aws-cdk-lib/aws-dynamodb";
import { EventBus, type IEventBus } from "aws-cdk-lib/aws-events";
import { Role, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import {
  FilterCriteria,
  FilterRule,
  type Function as LambdaFunction,
  RecursiveLoop,
  StartingPosition,
} from "aws-cdk-lib/aws-lambda";
import { DynamoEventSource, SqsDlq, SqsEventSource } from "aws-cdk-lib/aws-lambda-event-sources";
import { FilterPattern, MetricFilter, type RetentionDays } from "aws-cdk-lib/aws-logs";
import { CfnSchedule, ScheduleGroup } from "aws-cdk-lib/aws-scheduler";
import type { ITopic } from "aws-cdk-lib/aws-sns";
import { Queue, QueueEncryption } from "aws-cdk-lib/aws-sqs";
import { Construct } from "constructs";
import { BUILD_SLOTS } from "../lib/service/background/build-slots.ts";
import { BUILD_FAILED, type Job } from "../lib/service/background/ports.ts";
import { HEAD } from "../lib/store/catalog-reader.ts";
import { CHECK_PREFIX } from "../lib/store/check-store.ts";
import { PROGRESS } from "../lib/store/collector.ts";
import { BLOB_PREFIX } from "../lib/store/layout.ts";
import type { EngineResources } from "./engine.ts";
import { allow } from "./grants.ts";
import { serviceFunction } from "./service-function.ts";
import { LIST_ITEMS, READ_ITEMS, WRITE_ITEMS } from "./tables.ts";

interface BackgroundProps {
  readonly catalogTable: Table;
  readonly queryTable: Table;
  readonly engine: EngineResources;
  readonly environment: Record<string, string>;
  readonly logRetention: RetentionDays;
  readonly maxConcurrentBuilds?: number;
  readonly eventBus?: IEventBus;
  readonly alarmTopic?: ITopic;
}

const TIMEOUT = Duration.minutes(3);
/** The partitions of the catalog table that hold results, and no definition. */
const RESULT_KEYS = ["cubes", BUILD_SLOTS.pk, "recompile", `${CHECK_PREFIX}*`];
const REMOVABLE_KEYS = [`${BLOB_PREFIX}*`, `${CHECK_PREFIX}*`];
const SCHEDULE_ACTIONS = ["scheduler:CreateSchedule", "scheduler:UpdateSchedule", "scheduler:DeleteSchedule"];

const onlyUnder = (keys: string[]) => ({ "ForAllValues:StringLike": { "dynamodb:LeadingKeys": keys } });

/** What runs without a caller: functions on the catalog's stream, on a queue of jobs, and on a schedule. */
export class Background extends Construct {
  readonly recompileFunction: LambdaFunction;
  readonly jobFunction: LambdaFunction;
  readonly deadLetterQueue: Queue;
  readonly eventBus: IEventBus;
  readonly alarms: Alarm[];
  private readonly jobs: Queue;
  private readonly schedules: ScheduleGroup;
  private readonly schedulerRole: Role;

  constructor(
    scope: Construct,
    id: string,
    private readonly props: BackgroundProps,
  ) {
    super(scope, id);
    const secured = { enforceSSL: true, encryption: QueueEncryption.SQS_MANAGED };
    this.deadLetterQueue = new Queue(this, "DeadLetters", { ...secured, retentionPeriod: Duration.days(14) });
    this.jobs = new Queue(this, "Queue", {
      ...secured,
      visibilityTimeout: TIMEOUT.plus(Duration.minutes(1)),
      deadLetterQueue: { queue: this.deadLetterQueue, maxReceiveCount: 5 },
    });
    this.eventBus = props.eventBus ?? new EventBus(this, "Events");
    this.schedules = new ScheduleGroup(this, "Schedules", { removalPolicy: RemovalPolicy.DESTROY });
    this.schedulerRole = this.roleForScheduler("SchedulerRole");
    allow(this.schedulerRole, ["sqs:SendMessage"], [this.jobs.queueArn]);
    this.every("Sweep", "5 minutes", {
      arn: this.jobs.queueArn,
      roleArn: this.schedulerRole.roleArn,
      input: JSON.stringify({ kind: "sweep" } satisfies Job),
    });

    this.recompileFunction = this.worker("Recompile", "recompile", "Vernier: checks and tests what a change affects");
    this.recompileFunction.addEventSource(
      new DynamoEventSource(props.catalogTable, {
        startingPosition: StartingPosition.TRIM_HORIZON,
        filters: [FilterCriteria.filter({ dynamodb: { Keys: { pk: { S: FilterRule.isEqual(HEAD.pk) } } } })],
        reportBatchItemFailures: true,
        retryAttempts: 5,
        onFailure: new SqsDlq(this.deadLetterQueue),
      }),
    );
    this.jobFunction = this.worker("Jobs", "jobs", "Vernier: builds cubes, and goes on with long checks and tests");
    this.jobFunction.addEventSource(new SqsEventSource(this.jobs, { batchSize: 1, reportBatchItemFailures: true }));
    props.engine.allowBuilds(this.jobFunction);
    if (props.maxConcurrentBuilds)
      this.jobFunction.addEnvironment("VERNIER_MAX_BUILDS", Tokenization.stringifyNumber(props.maxConcurrentBuilds));

    this.collector();

    this.alarms = [
      this.alarm(
        "DeadLetterAlarm",
        "A recompile, a job or the collector kept failing",
        this.deadLetterQueue.metricApproximateNumberOfMessagesVisible(),
      ),
      this.alarm("BuildAlarm", "A cube's build failed. GET /v1/cubes has the cause", this.failedBuilds()),
    ];
  }

  allowJobs(sender: LambdaFunction): void {
    allow(sender, ["sqs:SendMessage"], [this.jobs.queueArn]);
    sender.addEnvironment("VERNIER_JOB_QUEUE_URL", this.jobs.queueUrl);
  }

  private worker(id: string, entry: "recompile" | "jobs", description: string): LambdaFunction {
    const { catalogTable, queryTable, engine, environment, logRetention } = this.props;
    const { scheduleGroupName } = this.schedules;
    const worker = serviceFunction(this, id, {
      entry,
      description,
      engine: engine.name,
      memorySize: 1769,
      timeout: TIMEOUT,
      logRetention,
      // A job sends the job that goes on from it, and Lambda would otherwise end such a chain at its sixteenth link.
      recursiveLoop: entry === "jobs" ? RecursiveLoop.ALLOW : undefined,
      environment: {
        ...environment,
        VERNIER_JOB_QUEUE_ARN: this.jobs.queueArn,
        VERNIER_SCHEDULE_GROUP: scheduleGroupName,
        VERNIER_SCHEDULER_ROLE_ARN: this.schedulerRole.roleArn,
        VERNIER_EVENT_BUS: this.eventBus.eventBusArn,
      },
    });
    catalogTable.grant(worker, ...READ_ITEMS, ...LIST_ITEMS);
    allow(worker, WRITE_ITEMS, [catalogTable.tableArn], onlyUnder(RESULT_KEYS));
    if (engine.worker) queryTable.grant(worker, ...READ_ITEMS, ...WRITE_ITEMS);
    engine.allowQueries(worker);
    this.allowJobs(worker);
    allow(worker, ["events:PutEvents"], [this.eventBus.eventBusArn]);
    allow(worker, SCHEDULE_ACTIONS, [
      Stack.of(this).formatArn({ service: "scheduler", resource: `schedule/${scheduleGroupName}/*` }),
    ]);
    allow(worker, ["iam:PassRole"], [this.schedulerRole.roleArn]);
    return worker;
  }

  /** A function of its own, so that no other needs the right to scan or delete. */
  private collector(): void {
    const { catalogTable, engine, logRetention } = this.props;
    const collector = serviceFunction(this, "Collector", {
      entry: "collector",
      description: "Vernier: removes stored items that nothing refers to",
      engine: engine.name,
      memorySize: 1769,
      timeout: TIMEOUT,
      logRetention,
      environment: { VERNIER_CATALOG_TABLE: catalogTable.tableName },
      deadLetterQueue: this.deadLetterQueue,
    });
    catalogTable.grant(collector, ...READ_ITEMS, "dynamodb:Scan");
    allow(collector, ["dynamodb:PutItem"], [catalogTable.tableArn], onlyUnder([PROGRESS.pk]));
    allow(collector, ["dynamodb:DeleteItem"], [catalogTable.tableArn], onlyUnder(REMOVABLE_KEYS));

    // Not the role of the cubes' schedules, which the other functions may pass.
    const role = this.roleForScheduler("CollectorScheduleRole");
    allow(role, ["lambda:InvokeFunction"], [collector.functionArn]);
    this.every("Collect", "1 hour", { arn: collector.functionArn, roleArn: role.roleArn });
  }

  private roleForScheduler(id: string): Role {
    const conditions = { StringEquals: { "aws:SourceAccount": Stack.of(this).account } };
    return new Role(this, id, { assumedBy: new ServicePrincipal("scheduler.amazonaws.com", { conditions }) });
  }

  private every(id: string, period: string, target: CfnSchedule.TargetProperty): void {
    const schedule = new CfnSchedule(this, id, {
      groupName: this.schedules.scheduleGroupName,
      scheduleExpression: `rate(${period})`,
      flexibleTimeWindow: { mode: "OFF" },
      target,
    });
    // The group's name is plain text, from which CloudFormation would infer no order.
    schedule.node.addDependency(this.schedules);
  }

  private failedBuilds(): Metric {
    return new MetricFilter(this, "FailedBuilds", {
      logGroup: this.jobFunction.logGroup,
      filterPattern: FilterPattern.stringValue("$.message", "=", BUILD_FAILED),
      metricNamespace: `Vernier/${Names.uniqueResourceName(this, { maxLength: 200 })}`,
      metricName: "FailedBuilds",
    }).metric({ statistic: "Sum" });
  }

  private alarm(id: string, alarmDescription: string, metric: Metric): Alarm {
    const alarm = metric.createAlarm(this, id, {
      alarmDescription,
      threshold: 0,
      comparisonOperator: ComparisonOperator.GREATER_THAN_THRESHOLD,
      evaluationPeriods: 1,
      treatMissingData: TreatMissingData.NOT_BREACHING,
    });
    if (this.props.alarmTopic) alarm.addAlarmAction(new SnsAction(this.props.alarmTopic));
    return alarm;
  }
}
