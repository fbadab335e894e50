import type { MethodDescriptor, RpcError } from "../../../mod.ts";
import {
  type Dispatcher,
  type ExportedMethod,
  type ExportedService,
  refusal,
  serviceId,
} from "../../../src/adapter.ts";
import { quote, suggest } from "../../util.ts";
import { ANY, descriptorOf } from "../types/shape.ts";
import { type Signature, signatureOf, splitDescriptor, typeNamesFor } from "./signature.ts";

/** What a request asks for. */
export interface RequestedMethod {
  path: string;
  version: string;
  group: string;
  method: string;
  /** Undefined in a generic call that names no types. */
  descriptor: string | undefined;
  argumentCount: number;
}

export interface Route {
  readonly target: RequestedMethod;
  readonly method: ExportedMethod;
  readonly signature: Signature;
}

/** A method answers to any descriptor, so a caller could make up routes without end. */
const MOST_ROUTES = 4096;
const MOST_ROUTES_PER_NAME = 64;
const LONGEST_CACHED = 1024;

export function hasStreams({ kind }: MethodDescriptor): boolean {
  return kind !== "unary" && kind !== "oneway";
}

/** The methods with this name in Java, or else the one with this key in the contract. */
export function methodsNamed({ methods }: ExportedService, name: string): ExportedMethod[] {
  const named = [...methods.values()].filter(({ descriptor }) => descriptor.javaName === name);
  return named.length === 0 && methods.has(name) ? [methods.get(name)!] : named;
}

export function noSuchMethod({ id, methods }: ExportedService, name: string): RpcError {
  const hint = suggest(name, new Set([...methods.values()].map(({ descriptor }) => descriptor.javaName)));
  return refusal("not_found", `${id.key} has no method ${quote(name)}; ${hint}`);
}

export function noStreams(name: string): string {
  return `${name} streams, which the dubbo protocol cannot carry: call it over tri, tcp or ws`;
}

/** How well a method suits the parameter types sent, from worst to best. */
const [OTHER_COUNT, SAME_COUNT, SAME_TYPES] = [0, 1, 2];

function fit(signature: Signature, { descriptor, argumentCount }: RequestedMethod): number {
  const { parameters, declared } = signature;
  if (!parameters) return SAME_COUNT;
  if (parameters.length !== argumentCount) return OTHER_COUNT;
  if (descriptor === undefined) return SAME_COUNT;
  const own = typeNamesFor(signature, []).map(descriptorOf);
  const same = (part: string, i: number): boolean => part === own[i] || (!declared[i] && parameters[i] === ANY);
  return splitDescriptor(descriptor).every(same) ? SAME_TYPES : SAME_COUNT;
}

/** For two requests of one method name. */
function asksTheSame(a: RequestedMethod, b: RequestedMethod): boolean {
  return a.path === b.path && a.descriptor === b.descriptor && a.version === b.version && a.group === b.group &&
    a.argumentCount === b.argumentCount;
}

/** Finds a provider's methods by Java's names for them. */
export class Routes {
  readonly #dispatcher: Pick<Dispatcher, "findService">;
  readonly #carriesStreams: boolean;
  readonly #byName = new Map<string, Route[]>();
  #size = 0;

  constructor(dispatcher: Pick<Dispatcher, "findService">, { carriesStreams = false } = {}) {
    this.#carriesStreams = carriesStreams;
    this.#dispatcher = dispatcher;
  }

  find(target: RequestedMethod): Route {
    const known = this.#byName.get(target.method) ?? [];
    for (const route of known) if (asksTheSame(route.target, target) && route.method.active) return route;
    const method = this.#choose(target);
    const route = { target, method, signature: signatureOf(method.descriptor) };
    if (++this.#size > MOST_ROUTES) {
      this.#byName.clear();
      this.#size = 0;
    } else if (`${target.version}${target.group}${target.descriptor}`.length <= LONGEST_CACHED) {
      const kept = known.filter(({ method }) => method.active).slice(0, MOST_ROUTES_PER_NAME - 1);
      this.#byName.set(target.method, [route, ...kept]);
    }
    return route;
  }

  #choose(target: RequestedMethod): ExportedMethod {
    const service = this.#dispatcher.findService(serviceId(target.path, target.group, target.version));
    const { id, methods } = service;
    const candidates = methodsNamed(service, target.method);
    if (candidates.length === 0) throw noSuchMethod(service, target.method);
    const fits = candidates.map(({ descriptor }) => fit(signatureOf(descriptor), target));
    const best = candidates.filter((_, i) => fits[i] === Math.max(...fits));
    // A generic caller that gives no types can name an overload by its key in the contract.
    const byKey = target.descriptor === undefined ? methods.get(target.method) : undefined;
    const chosen = best.length === 1 ? best[0] : byKey;
    if (!chosen) {
      const overloads = candidates.map(({ descriptor }) => `(${typeNamesFor(signatureOf(descriptor), []).join(", ")})`);
      throw refusal(
        "not_found",
        `Cannot tell which overload of ${id.key}.${target.method} takes ${quote(target.descriptor ?? "")}: it has ` +
          `${overloads.join(" and ")}. Declare the arguments with the helpers of "@dunnart/rpc/java"`,
      );
    }
    if (this.#carriesStreams || !hasStreams(chosen.descriptor)) return chosen;
    throw refusal("invalid_argument", noStreams(`${id.key}.${chosen.descriptor.name}`));
  }
}
