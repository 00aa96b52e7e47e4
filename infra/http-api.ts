import {
  type AddRoutesOptions,
  type CfnStage,
  HttpApi,
  HttpMethod,
  type HttpRoute,
} from "aws-cdk-lib/aws-apigatewayv2";
import { HttpIamAuthorizer, HttpJwtAuthorizer } from "aws-cdk-lib/aws-apigatewayv2-authorizers";
import { HttpLambdaIntegration } from "aws-cdk-lib/aws-apigatewayv2-integrations";
import type { Construct } from "constructs";
import { AUTHORIZERS } from "../functions/api/authorizers.js";
import { SUBMIT_ROUTES, splitRoute } from "../shared/model/api/routes.js";
import type { Functions } from "./functions.js";
import type { Logs } from "./logs.js";
import type { BelfryProps } from "./props.js";
import { suppressNag } from "./suppress-nag.js";

const THROTTLE = { rateLimit: 500, burstLimit: 1000 };

const ACCESS_LINE = {
  requestId: "$context.requestId",
  time: "$context.requestTime",
  ip: "$context.identity.sourceIp",
  method: "$context.httpMethod",
  path: "$context.path",
  status: "$context.status",
  error: "$context.error.message",
};

export function createHttpApi(
  scope: Construct,
  { jwt, throttle }: BelfryProps,
  { name, functions, logs }: { name: string; functions: Functions; logs: Logs },
): HttpApi {
  const api = new HttpApi(scope, "Http", {
    apiName: name,
    defaultIntegration: new HttpLambdaIntegration("Console", functions.console),
  });
  suppressNag(api.node.findChild("DefaultRoute"), "APIG4", "It serves the console's files, which hold no data.");
  // An ApiMapping needs the default stage that HttpApi makes itself, and HttpApi takes no settings for that stage.
  const stage = api.defaultStage?.node.defaultChild as CfnStage;
  stage.defaultRouteSettings = {
    throttlingRateLimit: throttle?.rateLimit ?? THROTTLE.rateLimit,
    throttlingBurstLimit: throttle?.burstLimit ?? THROTTLE.burstLimit,
  };
  stage.accessLogSettings = { destinationArn: logs.access.logGroupArn, format: JSON.stringify(ACCESS_LINE) };

  const rest = new HttpLambdaIntegration("Api", functions.api);
  const submit = new HttpLambdaIntegration("Submit", functions.submit);
  const addGate = (gate: string, guard: Pick<AddRoutesOptions, "authorizer" | "authorizationScopes">): HttpRoute[] => [
    ...api.addRoutes({ ...guard, path: `${gate}/v1/{proxy+}`, integration: rest }),
    ...SUBMIT_ROUTES.flatMap((route) =>
      api.addRoutes({ ...guard, path: gate + splitRoute(route).path, methods: [HttpMethod.POST], integration: submit }),
    ),
  ];
  for (const route of addGate("", {}))
    suppressNag(
      route,
      "APIG4",
      "The function checks the token in each request, so that revoking one takes effect at once.",
    );
  addGate(AUTHORIZERS.iam, { authorizer: new HttpIamAuthorizer() });
  if (jwt) {
    const authorizer = new HttpJwtAuthorizer("Jwt", jwt.issuer, { jwtAudience: jwt.audience });
    addGate(AUTHORIZERS.jwt, { authorizer, authorizationScopes: jwt.scopes });
  }
  return api;
}
