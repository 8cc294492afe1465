/** What cdk-nag's AWS Solutions pack may report: the rule, the construct's path, and why that is accepted. */
export const ACCEPTED_FINDINGS: [rule: RegExp, path: RegExp, reason: string][] = [
  [/-L1$/, /\/Function\//, "Node 24 is a long-term support release, and a pinned runtime never changes unasked."],
  [/-APIG4$/, /\/BearerApi\//, "The functions check tokens themselves, so that a revoked one is never in a cache."],
  [/-DDB3$/, /\/QueryTable\//, "Its items expire within two weeks, and any of them can be made again."],
  [
    /-S1$/,
    /\/(Results|Cubes)\//,
    "Only the roles that run queries are given the bucket, and the API logs who asks them.",
  ],
  [
    /-IAM5\[Resource::.*:glue:.*:table\/[\w<>]+\/\*\]$/,
    /\/(Query|Clients|Catalog|DataJunction|Recompile|Jobs)\/Role\//,
    "Every table of a named database.",
  ],
  [
    /-IAM5\[Resource::<\w+(Results|Cubes)\w+\.Arn>\/\*\]$/,
    /\/(Query|Clients|Catalog|DataJunction|Recompile|Jobs)\/Role\//,
    "Athena names the files.",
  ],
  [
    /-IAM5\[Resource::.*:s3:::[\w/-]+\/\*\]$/,
    /\/(Query|Clients|Catalog|DataJunction|Recompile|Jobs)\/Role\//,
    "Every file in a named data location.",
  ],
  [/-IAM5\[Resource::.*:scheduler:.*\/\*\]$/, /\/(Recompile|Jobs)\/Role\//, "Every schedule of the stack's group."],
  [/-IAM5\[Resource::\*\]$/, /\/Recompile\/Role\//, "ListStreams takes no resource."],
  [/-IAM5\[Resource::\*\]$/, /^OnTrino\/.*\/(Worker|Catalog|DataJunction)\/Role\//, "Lambda needs it to join a VPC."],
  [/-IAM5\[Resource::.*:execute-api:.*\/v1\/[\w/]+\/\*\]$/, /:role--/, "The wildcard is a name or an id in the path."],
  [/-IAM5\[Resource::.*:execute-api:.*\/[A-Z]+\/(?!v1)[a-z/]+\*\]$/, /:role--/, "A family of DataJunction's routes."],
  [/-IAM5\[Resource::.*:execute-api:.*\/\$default\/\*\]$/, /:role--owner/, "An admin may call every route."],
];
