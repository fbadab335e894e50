/** Maven's `@name@` placeholders, which a file still has when it comes from the sources and not from a build. */

/** Inside a word, only Maven's own names count: `user:p@ss@host` is no placeholder. */
const PLACEHOLDER = /(?<![a-z\d])@[a-z][\w.-]*@(?![a-z\d])|@project\.[\w.-]+@/i;
/** YAML reserves `@` at the start of a value, so this private-use character stands in for it during parsing. */
const STAND_IN = "\u{10FFFD}";

export const MAVEN_FIX = "use the file that Maven filtering writes to target/classes, or write the value";

export function mavenPlaceholderIn(text: string): string | undefined {
  return PLACEHOLDER.exec(text)?.[0];
}

export function maskPlaceholders(yaml: string): string {
  return yaml.replace(/(?<=^|[\s[{,])@(?=[\w.-]+@)/g, STAND_IN);
}

export function unmaskPlaceholders(text: string): string {
  return text.replaceAll(STAND_IN, "@");
}
