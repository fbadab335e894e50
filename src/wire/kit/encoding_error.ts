import { RpcError } from "../../service/error.ts";
import { quote } from "../../util/text.ts";
import { asUnsendable } from "../../util/values.ts";

const MAX_STEPS_SHOWN = 12;

/** The error for whatever an encoder threw, such as `Cannot encode the value at [0].total: Promise cannot be sent`. */
export function encodingError(thrown: unknown, what: string = "the value"): RpcError {
  const { path, holder, message, cause } = asUnsendable(thrown);
  const steps = path.slice(0, MAX_STEPS_SHOWN).map(stepText).join("").replace(/^\./, "");
  const at = steps && ` at ${steps}${path.length > MAX_STEPS_SHOWN ? "..." : ""}`;
  const where = holder ? `${at} (in ${holder})` : at;
  return new RpcError("serialization", `Cannot encode ${what}${where}: ${message}`, { cause });
}

function stepText(step: string | number): string {
  if (typeof step === "number") return `[${step}]`;
  return /^[\w$]{1,64}$/.test(step) ? `.${step}` : `[${quote(step)}]`;
}
