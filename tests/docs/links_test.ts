import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { ROOT } from "../support/process.ts";

function filesIn(folder) {
  return readdirSync(ROOT + folder, { withFileTypes: true }).flatMap((entry) => {
    return entry.isDirectory() ? filesIn(`${folder}/${entry.name}`) : [`${folder}/${entry.name}`];
  });
}

const PAGES = ["README.md", ...filesIn("docs").filter((file) => file.endsWith(".md"))];
const read = (file) => readFileSync(ROOT + file, "utf8");
const proseOf = (page) => read(page).replace(/^ *```[^]*?^ *```$/gm, "");

/** The anchors that GitHub gives a page's headings. */
function anchorsOf(page) {
  return [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) => {
    return heading.toLowerCase().replace(/[^\p{L}\p{N} _-]/gu, "").replaceAll(" ", "-");
  });
}

/** A page's links to this repository, each with its file from the root. */
function linksOf(page) {
  const targets = [...proseOf(page).replace(/`[^`\n]*`/g, "").matchAll(/\]\(([^)\s]+)\)/g)].map(([, target]) => target);
  return targets.filter((target) => !URL.canParse(target)).map((target) => {
    const [path, anchor] = target.split("#");
    return { from: page, target, anchor, file: path ? posix.join(posix.dirname(page), path) : page };
  });
}

function resolves({ file, anchor }) {
  return existsSync(ROOT + file) && (anchor === undefined || anchorsOf(file).includes(anchor));
}

Deno.test("every link and anchor in the README and the manual resolves", () => {
  const links = PAGES.flatMap(linksOf);
  assert.ok(links.some(({ anchor }) => anchor));
  assert.deepEqual(links.filter((link) => !resolves(link)).map(({ from, target }) => `${from}: ${target}`), []);
});

Deno.test("links lead from the README to every page", () => {
  const reached = new Set(["README.md"]);
  for (const page of reached) for (const { file } of linksOf(page)) if (PAGES.includes(file)) reached.add(file);
  assert.deepEqual(PAGES.filter((page) => !reached.has(page)), []);
});

Deno.test("the pages that the source names exist", () => {
  const sources = ["src", "adapters"].flatMap(filesIn);
  const missing = sources.flatMap((file) => {
    const named = read(file).match(/\bdocs\/[\w/-]+\.md/g) ?? [];
    return named.filter((page) => !PAGES.includes(page)).map((page) => `${file}: ${page}`);
  });
  assert.deepEqual(missing, []);
});
