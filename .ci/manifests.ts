/** Keeps package.json in step with deno.json. */

type Table = Record<string, string>;

/** Bun builds nothing that it installs from git, so there it runs the source. */
type Exports = Record<string, { bun: string; default: string }>;

interface Manifest {
  name: string;
  version: string;
  license: string;
}

/** The source of a file in dist/. */
export function sourceOf(built: string): string {
  return built.replace(/^\.\/dist\/(.*)\.js$/, "./$1.ts");
}

/** The entries of the tarball, which has no source. */
export function builtExports(exports: Exports): Table {
  return Object.fromEntries(Object.entries(exports).map(([entry, targets]) => [entry, targets.default]));
}

/** What to change in package.json, one line each. `imported` names the packages that the entries import. */
export function differences(
  deno: Manifest & { exports: Table; imports: Table },
  npm: Manifest & { exports: Exports; dependencies: Table; peerDependencies: Table },
  imported: readonly string[],
): string[] {
  const problems: string[] = [];
  const expect = (key: string, actual: string | undefined, wanted: string | undefined) => {
    if (actual !== wanted) problems.push(wanted ? `set ${key} to "${wanted}"` : `remove ${key}`);
  };
  for (const key of ["name", "version", "license"] as const) expect(key, npm[key], deno[key]);
  for (const entry of Object.keys({ ...deno.exports, ...npm.exports })) {
    const [source, targets] = [deno.exports[entry], npm.exports[entry]];
    expect(`exports["${entry}"].bun`, targets?.bun, source);
    expect(`exports["${entry}"].default`, targets?.default, source?.replace(/^\.\/(.*)\.ts$/, "./dist/$1.js"));
  }
  const declared = { ...npm.dependencies, ...npm.peerDependencies };
  for (const name of new Set([...imported, ...Object.keys(declared)])) {
    const range = imported.includes(name) ? deno.imports[name]?.slice(`npm:${name}@`.length) ?? "*" : undefined;
    expect(`the dependency ${name}`, declared[name], range);
  }
  return problems;
}
