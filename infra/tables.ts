import { RemovalPolicy } from "aws-cdk-lib";
import {
  AttributeType,
  BillingMode,
  type ITable,
  ProjectionType,
  Table,
  TableEncryption,
} from "aws-cdk-lib/aws-dynamodb";
import type { Construct } from "constructs";
import { INDEXES } from "../shared/store/schema.js";
import type { BelfryProps } from "./props.js";

export interface Tables {
  state: ITable;
  output: ITable;
}

/** Keeps a resource when the stack is deleted, but not when a failed deployment that created it is rolled back. */
export const KEEP_DATA = RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE;

function text(name: string): { name: string; type: AttributeType } {
  return { name, type: AttributeType.STRING };
}

function table(scope: Construct, id: string, deletionProtection: boolean | undefined): Table {
  return new Table(scope, id, {
    partitionKey: text("pk"),
    sortKey: text("sk"),
    billingMode: BillingMode.PAY_PER_REQUEST,
    encryption: TableEncryption.AWS_MANAGED,
    pointInTimeRecoverySpecification: { pointInTimeRecoveryEnabled: true },
    deletionProtection,
    removalPolicy: KEEP_DATA,
  });
}

export function createTables(scope: Construct, { existing, deletionProtection }: BelfryProps): Tables {
  if (existing) {
    if (deletionProtection)
      throw new Error(
        "deletionProtection cannot change existing tables. Turn it on in DynamoDB, and leave out the prop.",
      );
    return {
      state: Table.fromTableName(scope, "State", existing.stateTableName),
      output: Table.fromTableName(scope, "Output", existing.outputTableName),
    };
  }
  const state = table(scope, "State", deletionProtection);
  for (const [indexName, attributes] of Object.entries<readonly string[]>(INDEXES)) {
    state.addGlobalSecondaryIndex({
      indexName,
      partitionKey: text(`${indexName}Pk`),
      sortKey: text(`${indexName}Sk`),
      projectionType: attributes.length > 0 ? ProjectionType.INCLUDE : ProjectionType.KEYS_ONLY,
      nonKeyAttributes: attributes.length > 0 ? [...attributes] : undefined,
    });
  }
  return { state, output: table(scope, "Output", deletionProtection) };
}
