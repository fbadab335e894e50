/** The manual's chart: Dunnart over the fastest peer on business data, with one panel for each runtime. */
import { median } from "./ratios.ts";

const SECTIONS = {
  tcp: "TCP, against Moleculer with its fastest serializer",
  ws: "WebSocket, against birpc with JSON",
  http: "HTTP JSON, against bare Deno.serve, Fastify and bare Bun.serve",
};
const [LABELS, PANEL, BAR, ROW] = [80, 270, 150, 22];
const [AHEAD, BEHIND, INK] = ["#c2571a", "#8c959f", "#24292f"];
const BOLD = 'font-weight="bold"';

const text = (x, y, content, more = "") => `<text x="${x}" y="${y}" ${more}>${content}</text>`;
const line = (x1, y1, x2, y2) => `<path d="M${x1} ${y1}L${x2} ${y2}" stroke="${INK}"/>`;

/** A ratio's median as a bar, its spread as a whisker, the peer as a tick at 1, and our own rate in words. */
function bar(left, top, scale, { values }, { rates }) {
  const x = (ratio) => left + Math.round(ratio * scale);
  const [ratio, least, most] = [median(values), Math.min(...values), Math.max(...values)];
  const rate = Number(median(rates).toPrecision(2)).toLocaleString("en");
  return [
    `<rect x="${left}" y="${top}" width="${x(ratio) - left}" height="16" fill="${ratio < 1 ? BEHIND : AHEAD}"/>`,
    line(x(least), top + 8, x(most), top + 8),
    line(x(1), top - 3, x(1), top + ROW - 3),
    text(x(Math.max(most, 1)) + 6, top + 13, `${ratio.toFixed(2)}× <tspan fill="#57606a">${rate}/s</tspan>`),
  ];
}

export function chart(allResults) {
  const results = allResults.filter(({ part, ratios }) => part in SECTIONS && ratios?.length > 0);
  if (results.length === 0) throw new Error(`--chart needs results of ${Object.keys(SECTIONS).join(", ")}`);
  const runtimes = [...new Set(results.map(({ runtime }) => runtime))];
  const scale = BAR / Math.max(1, ...results.flatMap(({ ratios }) => ratios.flatMap(({ values }) => values)));
  const leftOf = (runtime) => LABELS + runtimes.indexOf(runtime) * PANEL;
  const shapes = [
    text(
      12,
      24,
      "Dunnart's calls a second over the fastest peer's, which is the upright line",
      `font-size="15" ${BOLD}`,
    ),
    ...runtimes.map((runtime) => text(leftOf(runtime), 52, runtime, BOLD)),
  ];
  let top = 60;
  for (const [part, panels] of Object.entries(Object.groupBy(results, ({ part }) => part))) {
    shapes.push(text(12, top + 18, SECTIONS[part], 'font-style="italic"'));
    top += 28;
    for (const [row, { load, subject }] of panels[0].ratios.entries()) {
      shapes.push(text(LABELS - 10, top + 13, load, 'text-anchor="end"'));
      for (const { runtime, ratios, runs } of panels) {
        const ours = runs.find((run) => run.load === load && run.subject === subject);
        shapes.push(...bar(leftOf(runtime), top, scale, ratios[row], ours));
      }
      top += ROW;
    }
  }
  const size = `width="${LABELS + Math.max(runtimes.length, 2) * PANEL}" height="${top + 10}"`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="13" fill="${INK}">`,
    `<rect ${size} fill="#fff"/>`,
    ...shapes,
    "</svg>\n",
  ].join("\n");
}
