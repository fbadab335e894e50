/** Prometheus' text format, version 0.0.4. */

export type Labels = Readonly<Record<string, string>>;

/** A value with its labels and, in a histogram, the suffix of its name. */
export type Sample = readonly [labels: Labels, value: number, suffix?: string];

export interface Family {
  readonly name: string;
  readonly type: "counter" | "gauge" | "histogram" | "summary";
  readonly help: string;
  readonly samples: readonly Sample[];
}

export const CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8";

function formatLabels(labels: Labels): string {
  const escape = (value: string): string => value.replace(/[\\"]/g, "\\$&").replaceAll("\n", "\\n");
  return Object.entries(labels).map(([name, value]) => `${name}="${escape(value)}"`).join();
}

/** `common` labels go on every sample. A family with no samples is left out. */
export function formatMetrics(families: readonly Family[], common: Labels): string {
  return families.filter(({ samples }) => samples.length > 0).flatMap(({ name, type, help, samples }) => [
    `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n`,
    ...samples.map(([labels, value, suffix = ""]) =>
      `${name}${suffix}{${formatLabels({ ...common, ...labels })}} ${value}\n`
    ),
  ]).join("");
}

/** The samples of a text that `formatMetrics` wrote. Other lines are passed over. */
export function parseMetrics(text: string): { name: string; labels: Labels; value: number }[] {
  const unescape = (value: string): string => value.replace(/\\(.)/g, (_, next) => next === "n" ? "\n" : next);
  return text.split("\n").flatMap((line) => {
    const [, name, pairs, value] = /^(\w+)\{(.*)\} (\S+)$/s.exec(line) ?? [];
    if (!Number.isFinite(Number(value))) return [];
    const labels = [...pairs.matchAll(/(\w+)="((?:[^"\\]|\\.)*)",?/gys)].map(([, key, text]) => [key, unescape(text)]);
    return [{ name, labels: Object.fromEntries(labels), value: Number(value) }];
  });
}
