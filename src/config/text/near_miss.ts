/** Tells a typo, which stops the load, from a key of the team's own, which only gets a warning. */
import { closest } from "../../util/suggest.ts";
import { fold, type Segment } from "./entry.ts";
import { locate, singular, type Unknown } from "./keys.ts";
import { MODEL } from "./model.ts";

/** A name this long may have two wrong letters, and a shorter one only one. */
const LONG_NAME = 7;
/** Java's shortest keys, such as `log` and `tag`, are one letter from too many words. */
const SHORTEST_JAVA_NAME = 5;
const MAX_TYPOS = 3;

function isTypo(typed: string, name: string): boolean {
  const sorted = (text: string): string => [...text].sort().join("");
  const swapsLetters = sorted(typed) === sorted(name);
  return closest(typed, [name], name.length >= LONG_NAME || swapsLetters ? 2 : 1) !== undefined;
}

/** The name that was meant, if mending a letter or two makes a real key of the whole. */
export function nearMiss(segments: readonly Segment[], place: Unknown, typos = 1): string | undefined {
  const { rest } = place;
  const { names, likely } = place.known();
  if (!likely || (!names.includes(likely) && likely.length < SHORTEST_JAVA_NAME)) return undefined;
  const letters = (text: string): string => fold(text).replaceAll(".", "");
  if (isTypo(letters(rest.map(({ text }) => text).join("")), letters(likely))) return likely;
  if (!isTypo(letters(rest[0].text), letters(likely))) return undefined;
  const mended = [...segments.slice(0, -rest.length), { text: likely }, ...rest.slice(1)];
  const found = locate(mended);
  const isReal = found.kind !== "unknown" || (typos < MAX_TYPOS && nearMiss(mended, found, typos + 1) !== undefined);
  return isReal ? likely : undefined;
}

/** What to say of a key that is not near enough to a real one to be refused. */
export function adviceOnKey(segments: readonly Segment[], place: Unknown): string | undefined {
  // Java also reads `registry.<id>.address`, for a registry that XML or a bean has declared with that id.
  const section = fold(segments[0]?.text ?? "");
  const plural = [...MODEL.fields.keys()].find((name) => name !== section && singular(name) === section);
  const withId = plural && segments.length > 2 ? [{ text: plural }, ...segments.slice(1)] : [];
  if (withId.length > 0 && locate(withId).kind === "destination") {
    return `Java applies it to the ${section} of that id; here, write ${plural} for ${section}`;
  }
  const { names, likely } = place.known();
  return likely && names.includes(likely) && place.rest.length === 1 ? `did you mean "${likely}"?` : undefined;
}
