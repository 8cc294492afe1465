import { Names } from "aws-cdk-lib";
import { Grant, type IGrantable, type IRole, ManagedPolicy, PolicyStatement } from "aws-cdk-lib/aws-iam";
import { Construct } from "constructs";

export function allow(
  grantee: IGrantable,
  actions: string[],
  resources: string[],
  conditions?: Record<string, unknown>,
): void {
  grantee.grantPrincipal.addToPrincipalPolicy(new PolicyStatement({ actions, resources, conditions }));
}

const isRole = (principal: object): principal is IRole => Construct.isConstruct(principal) && "roleArn" in principal;

/**
 * Where to put a long grant. A role's inline policies share 10,240 characters, which a few lists of routes would fill,
 * so a role gets a managed policy for each. It is in the role's own stack, as an inline one would be.
 */
function holderFor(grantee: IGrantable, granter: Construct, purpose: string): IGrantable {
  const role = grantee.grantPrincipal;
  if (!isRole(role)) return grantee;
  const id = `${Names.uniqueId(granter)}${purpose}`;
  const earlier = role.node.tryFindChild(id);
  if (earlier instanceof ManagedPolicy) return earlier;
  const policy = new ManagedPolicy(role, id, { description: `Lets a role call Vernier's routes for: ${purpose}` });
  role.addManagedPolicy(policy);
  return policy;
}

export function grantRoutes(grantee: IGrantable, granter: Construct, purpose: string, resourceArns: string[]): Grant {
  const holder = holderFor(grantee, granter, purpose);
  return Grant.addToPrincipal({ grantee: holder, actions: ["execute-api:Invoke"], resourceArns });
}
