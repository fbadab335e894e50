import type { MethodKind } from "../../../../mod.ts";
import {
  type Dispatcher,
  type ExportedMethod,
  type ExportedService,
  refusal,
  returnsStream,
  serviceId,
  takesStream,
} from "../../../../src/adapter.ts";
import { quote, suggest } from "../../../util.ts";
import { type RequestedMethod, Routes } from "../../../java/calls/routes.ts";
import { unescapeText } from "../../http/headers.ts";
import type { RequestHead } from "./head.ts";

/** What a request's path leads to. */
export interface Offer {
  readonly service: ExportedService;
  readonly isBuiltIn: boolean;
  /** The overloads of that name. None for `$invoke`, whose message names the method. */
  readonly methods: readonly ExportedMethod[];
}

const INVOKE = new Set(["$invoke", "$invokeAsync"]);
/** A version may be a pattern, so a caller could make up keys without end. */
const MOST_CACHED = 4096, LONGEST_CACHED = 1024;

/** Unary and one-way are alike: a caller may choose not to wait for a result. */
export function streamAlike(one: MethodKind, other: MethodKind): boolean {
  return takesStream(one) === takesStream(other) && returnsStream(one) === returnsStream(other);
}

/** Finds a provider's methods by the names that Java and gRPC have for them. */
export class MethodTable {
  readonly #dispatcher: Dispatcher;
  readonly #builtIn: readonly ExportedService[];
  readonly #routes: Routes;
  readonly #offers = new Map<string, Offer>();

  constructor(dispatcher: Dispatcher, builtIn: readonly ExportedService[]) {
    this.#dispatcher = dispatcher;
    this.#builtIn = builtIn;
    this.#routes = new Routes(dispatcher, { carriesStreams: true });
  }

  /** Throws a `not_found` that names what is on offer. */
  find(head: RequestHead): Offer {
    const { path, group, version } = head;
    const key = group || version ? `${path}\n${group}\n${version}` : path;
    const known = this.#offers.get(key);
    if (known?.methods[0].active) return known;

    const slash = path.lastIndexOf("/");
    const id = serviceId(unescapeText(path.slice(1, slash)), group, version);
    const name = unescapeText(path.slice(slash + 1));
    const namesakes = [...this.#dispatcher.services()].filter((service) => service.id.name === id.name);
    const builtIn = namesakes.length === 0 ? this.#builtIn.find((service) => service.id.name === id.name) : undefined;
    // A plain gRPC client knows nothing of groups and versions.
    const only = !head.isDunnart && id.key === id.name && namesakes.length === 1 ? namesakes[0] : undefined;
    const service = builtIn ?? only ?? this.#dispatcher.findService(id);
    const offer = { service, isBuiltIn: !!builtIn, methods: INVOKE.has(name) ? [] : this.named(service, name) };

    const holdsForAll = !builtIn && service.id.key === id.key;
    if (this.#offers.size >= MOST_CACHED) this.#offers.clear();
    if (holdsForAll && offer.methods.length > 0 && key.length <= LONGEST_CACHED) this.#offers.set(key, offer);
    return offer;
  }

  /** The methods with this name in Java, or else in the contract. Java's stubs may change its first letter's case. */
  named({ id, methods }: ExportedService, name: string): ExportedMethod[] {
    const all = [...methods.values()];
    const withName = (wanted: string) => all.filter(({ descriptor }) => descriptor.javaName === wanted);
    const byKey = methods.get(name);
    const found = [withName(name), byKey ? [byKey] : [], withName(name.replace(/^./, (first) => first.toLowerCase()))]
      .find((candidates) => candidates.length > 0);
    if (found) return found;
    const hint = suggest(name, new Set(all.map(({ descriptor }) => descriptor.javaName)));
    throw refusal("not_found", `${id.key} has no method ${quote(name)}; ${hint}`);
  }

  /** The overload that best fits a request's parameter types. */
  choose(overloads: readonly ExportedMethod[], { descriptor, argumentCount }: RequestedMethod): ExportedMethod {
    const [{ service: { name: path, group, version }, descriptor: { javaName: method } }] = overloads;
    return this.#routes.find({ path, group, version, method, descriptor, argumentCount }).method;
  }
}
