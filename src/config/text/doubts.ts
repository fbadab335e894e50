/** What may be wrong with a value that its field would take. */
import { maskAddress, quote } from "../../util/text.ts";
import type { Entry } from "./entry.ts";
import { describeLookalike, isHidden, lookalikeIn, opensQuotation, plainText, slipIn } from "./lookalikes.ts";
import { MAVEN_FIX, mavenPlaceholderIn } from "./maven.ts";
import type { Field } from "./model.ts";

/** A scheme, an IP address, or a host with a port. */
const ADDRESS = /^["']?([a-z][\w+.-]*:\/\/|\d+\.\d+\.\d+\.\d+|[\w.-]+:\d+($|[,/?]))/i;

/** Throws if the text cannot be what was meant. Gives a warning if it only may not be. */
export function checkText(field: Field | undefined, text: string, isFreeForm: boolean): string | undefined {
  const placeholder = mavenPlaceholderIn(text);
  if (placeholder) throw new Error(`Maven has not filled in ${quote(placeholder)}; ${MAVEN_FIX}`);
  const isAddress = !isFreeForm && ADDRESS.test(plainText(text));
  const shown = isAddress ? maskAddress(text) : text;
  // JavaScript trims special spaces, so those around a list's commas do no harm.
  const tight = field?.item || isAddress ? shown.replace(/\s*,\s*/g, ",") : shown;
  const separator = isFreeForm ? undefined : lookalikeIn(tight, ({ plain }) => plain === "," || plain === ";");
  const fault = isAddress ? lookalikeIn(tight.split("?")[0]) : field?.item && (separator ?? slipIn(tight));
  if (fault) throw new Error(`it has ${describeLookalike(fault)}`);
  const slip = separator ?? slipIn(tight);
  if (slip) return `it has ${describeLookalike(slip)}`;
  if (!isFreeForm && /^(["']).*\1$/.test(text)) return "the quotes are part of the value; leave them out";
  if (!isFreeForm && /\s#/.test(text)) {
    return "the # and what follows are part of the value; give a comment its own line";
  }
}

/** A secret may hold any character, so it gets only warnings, which show none of it. */
export function doubtOnSecret(text: string): string | undefined {
  if (mavenPlaceholderIn(text) === text) {
    return `it looks like a placeholder that Maven has not filled in; ${MAVEN_FIX}`;
  }
  const slip = lookalikeIn(text, (found) => isHidden(found) || opensQuotation(found));
  if (slip) return "it has an invisible character, a special space or a curly quotation mark; type it again";
}

/** A warning if Spring gives Java another value than ours, as it does for an unquoted `1.10`. */
export function doubtOnSpring(
  { value, springValue }: Entry,
  { types, choices }: Field,
  secret: boolean,
): string | undefined {
  if (springValue === undefined) return undefined;
  const isSameFlag = types.has("boolean") && springValue === value.toLowerCase();
  const differs = types.has("string") && choices.length === 0
    ? !isSameFlag
    : types.has("number") && Number(springValue) !== Number(value.replaceAll("_", ""));
  if (!differs) return undefined;
  const readings = secret ? "it as a number or flag, and Dunnart as text" : `${springValue}, and Dunnart ${value}`;
  return `Spring reads ${readings}; put quotes around it`;
}
