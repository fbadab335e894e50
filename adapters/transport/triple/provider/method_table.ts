import type { MethodKind } from "../../../../mod.ts";
import {
  type Dispatcher,
  type ExportedMethod,
  type ExportedService,
  returnsStream,
  serviceId,
  takesStream,
} from "../../../../src/adapter.ts";
import { isInvoke } from "../../../java/calls/generic.ts";
import { methodsNamed, noSuchMethod, type RequestedMethod, Routes } from "../../../java/calls/routes.ts";
import { unescapeText } from "../../http/headers.ts";
import type { RequestHead } from "./head.ts";

/** What a request's path leads to. */
export interface Offer {
  readonly service: ExportedService;
  readonly isBuiltIn: boolean;
  /** The overloads of that name. None for `$invoke`, whose message names the method. */
  readonly methods: readonly ExportedMethod[];
}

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
    const namesakes = this.#exportedAs(id.name);
    const builtIn = this.builtIn(id.name);
    // A plain gRPC client knows nothing of groups and versions.
    const only = !head.isDunnart && id.key === id.name && namesakes.length === 1 ? namesakes[0] : undefined;
    const service = builtIn ?? only ?? this.#dispatcher.findService(id);
    const methods = isInvoke(name) && !builtIn ? [] : this.named(service, name);
    const offer = { service, isBuiltIn: !!builtIn, methods };

    const holdsForAll = !builtIn && service.id.key === id.key;
    if (this.#offers.size >= MOST_CACHED) this.#offers.clear();
    if (holdsForAll && methods.length > 0 && key.length <= LONGEST_CACHED) this.#offers.set(key, offer);
    return offer;
  }

  /** One of gRPC's own services, unless the application has exported its own of that name. */
  builtIn(name: string): ExportedService | undefined {
    const service = this.#builtIn.find(({ id }) => id.name === name);
    return service && this.#exportedAs(name).length === 0 ? service : undefined;
  }

  /** Throws if there is none. Java's stubs may change the case of a name's first letter. */
  named(service: ExportedService, name: string): ExportedMethod[] {
    const exact = methodsNamed(service, name);
    if (exact.length > 0) return exact;
    const lowered = name.replace(/^./, (first) => first.toLowerCase());
    const found = [...service.methods.values()].filter(({ descriptor }) => descriptor.javaName === lowered);
    if (found.length > 0) return found;
    throw noSuchMethod(service, name);
  }

  /** The overload that best fits a request's parameter types. */
  choose(overloads: readonly ExportedMethod[], { descriptor, argumentCount }: RequestedMethod): ExportedMethod {
    const [{ service: { name: path, group, version }, descriptor: { javaName: method } }] = overloads;
    return this.#routes.find({ path, group, version, method, descriptor, argumentCount }).method;
  }

  #exportedAs(name: string): ExportedService[] {
    return [...this.#dispatcher.services()].filter(({ id }) => id.name === name);
  }
}
