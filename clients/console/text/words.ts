export function count(amount: number, thing: string): string {
  return `${amount.toLocaleString("en")} ${thing}${amount === 1 ? "" : "s"}`;
}

/** "queue-full", "NOT_STARTED" and "maxRuns" become "Queue full", "Not started" and "Max runs". */
export function inWords(code: string): string {
  const words = code
    .replaceAll(/([a-z])([A-Z])/g, "$1 $2")
    .replaceAll(/[-_.]/g, " ")
    .toLowerCase();
  return words.charAt(0).toUpperCase() + words.slice(1);
}

export function valueText(value: unknown): string {
  return typeof value === "string" ? value : (JSON.stringify(value) ?? "");
}

/** Without the sequences by which a program colours a terminal or moves its cursor. */
export function withoutEscapes(text: string): string {
  // biome-ignore lint/suspicious/noControlCharactersInRegex: they begin with the escape character
  return text.replaceAll(/\u001b\[[\d;:?]*[A-Za-z]/g, "");
}

/** A task's id starts with a digit, and a name never does. */
export function isId(reference: string): boolean {
  return /^\d/.test(reference);
}

/** What a task goes by: its series' name, or else its script's. */
export function titleOf({ series, script }: { series: string; script: string }): string {
  return isId(series) ? script : series;
}

export function scriptOf({ scriptOwner, script }: { scriptOwner: string; script: string }): string {
  return `${scriptOwner}.${script}`;
}

/** The name in a definition's address. Of the kinds that have an owner, only scripts have it in their name. */
export function fullName(kind: string, { name, owner }: { name: string; owner?: string }): string {
  return kind === "scripts" ? `${owner}.${name}` : name;
}

export function pathTo(...segments: string[]): string {
  return `/${segments.map(encodeURIComponent).join("/")}`;
}

export function withQuery(path: string, query: Record<string, string | undefined>): string {
  const text = String(
    new URLSearchParams(Object.entries(query).flatMap(([key, value]) => (value ? [[key, value]] : []))),
  );
  return text ? `${path}?${text}` : path;
}

/** Labels as filters take them, such as "app=billing". */
export function labelTexts(labels: Record<string, string> = {}): string[] {
  return Object.entries(labels).map(([key, value]) => `${key}=${value}`);
}

/** Such as "1 of LEDGER, all of CPU". */
export function resourcesInWords(resources: Record<string, number | "all"> = {}): string | undefined {
  const parts = Object.entries(resources).map(([name, units]) => `${units} of ${name}`);
  return parts.join(", ") || undefined;
}
