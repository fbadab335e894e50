/** The manual's chart: calls a second at 64 in flight, one panel for each runtime. */
import { SUBJECTS } from "./peers.ts";

const [LABELS, PANEL, BAR, ROW, TOP] = [150, 240, 175, 26, 70];

export function chart(results) {
  const subjects = Object.keys(SUBJECTS);
  const rate = (runtime, subject) => results[runtime][subject]?.["64"]?.rate ?? 0;
  const runtimes = Object.keys(results);
  const most = Math.max(
    ...runtimes.flatMap((runtime) => subjects.map((subject) => rate(runtime, subject))),
  );
  const top = (row) => TOP + row * ROW + (row > 2 ? 10 : 0) + (row > 6 ? 10 : 0);
  const text = (x, y, content, more = "") => `<text x="${x}" y="${y}" ${more}>${content}</text>`;
  const [width, height] = [LABELS + runtimes.length * PANEL, top(subjects.length) + 10];
  const parts = [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" font-family="sans-serif" font-size="13" fill="#24292f">`,
    `<rect width="${width}" height="${height}" fill="#fff"/>`,
    text(12, 24, "Thousands of calls a second: a five-field object, 64 in flight", 'font-size="15" font-weight="bold"'),
    ...subjects.map((subject, row) => text(LABELS - 10, top(row) + 14, SUBJECTS[subject], 'text-anchor="end"')),
  ];
  runtimes.forEach((runtime, column) => {
    const x = LABELS + column * PANEL;
    parts.push(text(x, TOP - 12, runtime, 'font-weight="bold"'));
    subjects.forEach((subject, row) => {
      const length = Math.round(rate(runtime, subject) / most * BAR);
      const colour = subject.startsWith("dunnart") ? "#c2571a" : subject === "bare" ? "#d0d7de" : "#8c959f";
      parts.push(
        `<rect x="${x}" y="${top(row)}" width="${length}" height="19" fill="${colour}"/>`,
      );
      parts.push(text(x + length + 5, top(row) + 14, Math.round(rate(runtime, subject) / 1000)));
    });
  });
  return `${parts.join("\n")}\n</svg>\n`;
}
