import { CfnOutput } from "aws-cdk-lib";
import { ApiMapping, DomainName, type HttpApi } from "aws-cdk-lib/aws-apigatewayv2";
import type { Construct } from "constructs";
import type { DomainProps } from "./props.js";

/** Serves the API and the console under the user's own name. The DNS record is the user's to make. */
export function createDomain(scope: Construct, { name, certificate }: DomainProps, api: HttpApi): DomainName {
  if (/[/:\s]/.test(name)) throw new Error(`domain.name must be a host name such as jobs.example.com, not "${name}".`);
  const domainName = new DomainName(scope, "Domain", { domainName: name, certificate });
  new ApiMapping(scope, "DomainMapping", { api, domainName });
  new CfnOutput(scope, "DomainTarget", {
    value: domainName.regionalDomainName,
    description: "Point the domain's DNS record here",
  });
  return domainName;
}
