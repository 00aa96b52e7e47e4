export { runEndSession } from "./end-session.js";
export { queryValues, readSignature, testDatabase } from "./inspect.js";
export { runSql } from "./run-sql.js";
