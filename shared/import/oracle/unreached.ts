/** Why some statements are not applied. */
export interface Unreached {
  /**
   * `never`: they do not run in the database either. `unlikely`: they run only after an error, or if a condition
   * that is taken to hold does not. `unknown`: they may well run, but only a database could tell how.
   */
  kind: "never" | "unlikely" | "unknown";
  reason: string;
}
