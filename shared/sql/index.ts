export { asDate, asNumber, asText } from "./convert.js";
export { evaluateSql, type Scope, testSql } from "./evaluate.js";
export { type Expression, partsOf, referencesOf } from "./expression.js";
export { parseSql } from "./parse.js";
export { Rational } from "./rational.js";
export { SqlError } from "./sql-error.js";
export {
  type DateGuess,
  dateAt,
  fromJson,
  isSqlDate,
  isSqlInterval,
  type SqlDate,
  type SqlInterval,
  type SqlValue,
  sqlInstantOf as instantOf,
  timestampIn,
  typeName,
  wallOf,
} from "./value.js";
export { sqlZone } from "./zone-names.js";
