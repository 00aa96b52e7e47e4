export const PROMETHEUS_CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8";

export interface Metric<Subject> {
  name: string;
  type: "gauge" | "counter";
  help: string;
  /** Undefined leaves the sample out. */
  value(subject: Subject): number | boolean | undefined;
}

/** Writes one sample of each metric for each subject, in Prometheus's text format. */
export function prometheusText<Subject>(
  metrics: Metric<Subject>[],
  subjects: Subject[],
  labelsOf: (subject: Subject) => Record<string, string>,
): string {
  const labels = subjects.map((subject) =>
    Object.entries(labelsOf(subject))
      .map(([name, value]) => `${name}="${value.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`)
      .join(),
  );
  const family = ({ name, type, help, value }: Metric<Subject>): string[] => [
    `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n`,
    ...subjects.flatMap((subject, index) => {
      const sample = value(subject);
      return sample === undefined ? [] : [`${name}{${labels[index]}} ${Number(sample)}\n`];
    }),
  ];
  return metrics.flatMap(family).join("");
}
