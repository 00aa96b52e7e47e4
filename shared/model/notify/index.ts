export { checkNotification, composeMessage, type Message, messageSchema, oneLine, shortened } from "./compose.js";
export { isWanted, jobEventOf } from "./job-events.js";
export type { Counts } from "./variables.js";
