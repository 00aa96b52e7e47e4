export { runEndSession } from "./end-session.js";
export { type ListedValue, queryValues, readSignature, testDatabase } from "./inspect.js";
export { runSql } from "./run-sql.js";
