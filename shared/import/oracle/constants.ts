export const EVENT_BITS = [
  ...["JOB_STARTED", "JOB_SUCCEEDED", "JOB_FAILED", "JOB_BROKEN", "JOB_COMPLETED", "JOB_STOPPED"],
  ...["JOB_SCH_LIM_REACHED", "JOB_DISABLED", "JOB_CHAIN_STALLED", "JOB_OVER_MAX_DUR"],
];
export const LOGGING = { OFF: 32, RUNS: 64, FAILED_RUNS: 128, FULL: 256 };

/** The constants of Oracle's packages, by their full names. */
export const CONSTANTS = new Map<string, number>([
  ...EVENT_BITS.map((name, bit) => [`DBMS_SCHEDULER.${name}`, 2 ** bit] as const),
  ...Object.entries(LOGGING).map(([name, level]) => [`DBMS_SCHEDULER.LOGGING_${name}`, level] as const),
  ["DBMS_SCHEDULER.JOB_ALL_EVENTS", 511],
  ["DBMS_SCHEDULER.JOB_RUN_COMPLETED", 38],
  ["DBMS_JOB.ANY_INSTANCE", 0],
]);

/** Finds a call of one of the schedulers' packages in text. */
export const SCHEDULER = /\b(?:dbms_(?:scheduler|i?job)|so_(?:task|script|queue))"?\./i;
/** The procedures of those packages that make a job, or something that jobs need. */
export const CREATES = /^(CREATE_(?!CREDENTIAL)\w+|\w*CREATE_OR_REPLACE|COPY_JOB|I?SUBMIT)$/;
/** Those that take one away. */
export const DROPS = /^(DROP_\w+|REMOVE|TASK_DELETE|DELETE_SCRIPT)$/;
/** Those that act on the moment, only look, or keep passwords. None of them changes a job's definition. */
export const LEAVES_JOBS_ALONE =
  /^(RUN(_JOB|_CHAIN)?|STOP_JOB|PURGE_LOG|AUTO_PURGE|(OPEN|CLOSE)_WINDOW|(GET|EVALUATE|ANALYZE|GENERATE)_\w+|ALTER_RUNNING_CHAIN|END_DETACHED_JOB_RUN|(USER|FULL)_EXPORT|\w+_CREDENTIAL|\w+_EVENT_QUEUE_SUBSCRIBER|TASK_(KILL|SUSPEND|RESTART)|COMMITTASKS)$/;
