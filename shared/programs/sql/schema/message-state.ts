/** The SQLSTATE of the notices through which a PostgreSQL procedure talks to the runner of its task. */
export const MESSAGE_STATE = "BF001";
