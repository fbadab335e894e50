/** The value rule that all protocols share, for Hessian, which also keeps references and reads declared getters. */
import { BlobContent, blobRefused, standardForm, unsendable } from "../../util.ts";
import type { Kind, Shape } from "../types/shape.ts";
import { givenType } from "../types/typed.ts";

/** These hand the value on to another type, or send no value. */
const WRAPPERS: ReadonlySet<Kind> = new Set(["nullable", "lazy", "erased", "callback"]);

/** The standard forms of one message's instances. Each has one, so that an instance met twice is a reference. */
export class StandardForms {
  readonly #forms = new Map<object, unknown>();

  of(type: Shape, instance: object): unknown {
    const hasToJson = typeof (instance as { toJSON?: unknown }).toJSON === "function";
    const isDeclaredClass = !type.guessed && (type.kind === "object" || type.kind === "oneOf");
    const isHandedOn = !type.guessed && WRAPPERS.has(type.kind);
    if (isHandedOn || givenType(instance) || (isDeclaredClass && !hasToJson && !("then" in instance))) return instance;
    if (!this.#forms.has(instance)) this.#forms.set(instance, hessianForm(standardForm(instance)));
    return this.#forms.get(instance);
  }
}

function hessianForm(value: unknown): unknown {
  if (value instanceof BlobContent) throw blobRefused(value);
  if (value instanceof Error) return { name: value.name, message: value.message };
  if (value instanceof RegExp) throw unsendable(value, "send its source");
  if (ArrayBuffer.isView(value) && !(value instanceof Uint8Array)) throw unsendable(value, "send an array");
  return value;
}
