/** Keeps package.json in step with deno.json. */

type Table = Record<string, string>;

interface Manifest {
  name: string;
  version: string;
  license: string;
  exports: Table;
}

/** The source of a file in dist/. */
export function sourceOf(built: string): string {
  return built.replace(/^\.\/dist\/(.*)\.js$/, "./$1.ts");
}

/** What to change in package.json, one line each. `imported` names the packages that the entries import. */
export function differences(
  deno: Manifest & { imports: Table },
  npm: Manifest & { dependencies: Table; peerDependencies: Table },
  imported: readonly string[],
): string[] {
  const problems: string[] = [];
  const expect = (key: string, actual: string | undefined, wanted: string | undefined) => {
    if (actual !== wanted) problems.push(wanted ? `set ${key} to "${wanted}"` : `remove ${key}`);
  };
  for (const key of ["name", "version", "license"] as const) expect(key, npm[key], deno[key]);
  for (const entry of Object.keys({ ...deno.exports, ...npm.exports })) {
    expect(`exports["${entry}"]`, npm.exports[entry], deno.exports[entry]?.replace(/^\.\/(.*)\.ts$/, "./dist/$1.js"));
  }
  const declared = { ...npm.dependencies, ...npm.peerDependencies };
  for (const name of new Set([...imported, ...Object.keys(declared)])) {
    const range = imported.includes(name) ? deno.imports[name]?.slice(`npm:${name}@`.length) ?? "*" : undefined;
    expect(`the dependency ${name}`, declared[name], range);
  }
  return problems;
}
