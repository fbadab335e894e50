import type { Logger } from "../../util/logger.ts";
import { quote } from "../../util/text.ts";
import type { ConfigData } from "../options.ts";
import { DataBuilder } from "./builder.ts";
import { fold, kebab, segmentsOf, shortKey } from "./entry.ts";
import { ALIASES, MOVED, PASSED_ON } from "./java.ts";
import { type Destination, type KnownNames, locate, type Place, singular } from "./keys.ts";
import { MODEL, type ModelNode } from "./model.ts";
import { variableName, type Variables } from "./placeholders.ts";

const ADDRESS_FIELDS: Readonly<Record<string, string>> = {
  IP_TO_BIND: "host",
  PORT_TO_BIND: "port",
  IP_TO_REGISTRY: "advertisedHost",
  PORT_TO_REGISTRY: "advertisedPort",
};
const ADDRESS_VARIABLE = /^(?:([A-Z\d]+)_)?DUBBO_((?:IP|PORT)_TO_(?:BIND|REGISTRY))$/;
/** The protocols that a variable can declare by itself. A file is loaded before any adapter is known, so these are fixed. */
const PROTOCOLS = ["tcp", "ws", "http", "dubbo"];
/** Java's Triple. Its variables go to `http`, which speaks its JSON form, unless the file declares Triple itself. */
const TRIPLE = "tri";
const LINK_SCHEMES = ["tcp://", "udp://", "sctp://"];
const INTERFACE_SECTIONS = ["SERVICE", "SERVICES", "REFERENCE", "REFERENCES"];

/** What Kubernetes and Docker links make of a service whose name begins with "dubbo". */
function isInjected(name: string, value: string): boolean {
  return /_SERVICE_(HOST|PORT(_\w+)?)$|_PORT_\d+_(TCP|UDP|SCTP)(_\w+)?$/.test(name) ||
    (name.endsWith("_PORT") && LINK_SCHEMES.some((scheme) => value.startsWith(scheme)));
}

/** The `DUBBO_*` variables. A name that means nothing here never stops an application, since anyone may have set it. */
export class ConfigEnvironment {
  /** Variables that Java acts on and Dunnart does not. Complete after `bind`. */
  readonly ignored: string[] = [];
  readonly #settings: { name: string; value: string; place: Place }[] = [];
  readonly #addresses: { name: string; value: string; protocol?: string; field: string }[] = [];

  /** `targets` are the file's, which give the case and dots of its ids and interface names. */
  constructor(variables: Variables, targets: readonly Destination[]) {
    const known = knownNames(targets);
    for (const name of [...new Set(variables.names() ?? candidates(known))].sort()) {
      const address = ADDRESS_VARIABLE.exec(name);
      const isOurs = address || name.startsWith("DUBBO_") || name.startsWith("dubbo.");
      const value = isOurs ? variables.get(name) : undefined;
      if (!value?.trim() || isInjected(name, value)) continue;
      if (address) {
        this.#addresses.push({ name, value, protocol: address[1]?.toLowerCase(), field: ADDRESS_FIELDS[address[2]] });
      } else {
        const place = name.startsWith("dubbo.")
          ? locate(segmentsOf([name]).slice(1))
          : locate(name.split(/[_.]/).slice(1).filter(Boolean).map((text) => ({ text })), known);
        this.#settings.push({ name, value, place });
      }
    }
  }

  sets({ path }: Destination): boolean {
    return this.#settings.some(({ place }) =>
      place.kind === "destination" && place.path.join("\0") === path.join("\0")
    );
  }

  /** `used` names the variables that the file's placeholders drew on. */
  bind(file: ConfigData, used: ReadonlySet<string>, log: Logger): ConfigData {
    const builder = new DataBuilder("the environment");
    const typos: Record<string, string> = {};
    for (const { name, value, place } of this.#settings) {
      // A bare DUBBO_REGISTRY or DUBBO_PROTOCOL is some script's own.
      if (place.kind === "destination" && (place.node.kind === "field" || place.path.at(-1) === "parameters")) {
        builder.attempt(quote(shortKey(name)), () => builder.set(place, value, false));
      } else if (place.kind === "java" && place.parameter) {
        const { parameter } = place;
        builder.attempt(quote(shortKey(name)), () => builder.set(parameter, value, false));
      } else if (place.kind !== "destination" && !used.has(name)) {
        const advice = place.kind === "unknown" ? adviceOn(name, place) : undefined;
        const isScriptsOwn = name === "DUBBO_VERSION" || name.startsWith("DUBBO_LOG_");
        if (advice) typos[name] = advice;
        else if (place.kind === "java" && !isScriptsOwn) this.ignored.push(name);
        else log.debug("Passed over a variable that is no setting", { name });
      }
    }
    // Those with a protocol's prefix go last, to win.
    for (const { name, value, protocol, field } of this.#addresses.sort((a, b) => +!!a.protocol - +!!b.protocol)) {
      // The singular section is shared by every protocol, but for its ports, which go to the first.
      const paths = protocol ? protocolPaths(file, protocol) : [["protocol"]];
      if (paths.length === 0) this.ignored.push(name);
      for (const path of paths) builder.attempt(name, () => builder.set(at([...path, field]), value, false));
    }
    const data = builder.finish();
    builder.warn(log);
    if (Object.keys(typos).length > 0) log.warn("These variables look like settings but have no effect", typos);
    return data;
  }
}

function at(path: readonly string[]): Destination {
  return locate(path.map((text) => ({ text, bracketed: true }))) as Destination;
}

/** The protocols of one name. Where the file declares none, code may. */
function protocolPaths({ protocol, protocols = {} }: ConfigData, wanted: string): string[][] {
  const declared = Object.entries(protocols).map(([id, { name = id }]) => ({ path: ["protocols", id], name }));
  if (protocol) declared.push({ path: ["protocol"], name: protocol.name ?? "dubbo" });
  if (declared.length === 0) return PROTOCOLS.includes(wanted) ? [["protocols", wanted]] : [];
  const pathsOf = (kind: string): string[][] => declared.filter(({ name }) => name === kind).map(({ path }) => path);
  const own = pathsOf(wanted);
  return own.length === 0 && wanted === TRIPLE ? pathsOf("http") : own;
}

function adviceOn(name: string, place: Place & { kind: "unknown" }): string | undefined {
  const { likely, names } = place.known();
  const words = name.split("_").filter(Boolean);
  if (likely) {
    const start = words.slice(0, -place.rest.length);
    const guesses = [[...start, likely], [...start, likely, ...place.rest.slice(1).map(({ text }) => text)]];
    const guess = guesses.find((one) => {
      const found = locate(one.slice(1).map((text) => ({ text })), () => []);
      return found.kind === "destination" && found.node.kind === "field";
    });
    if (guess) return `did you mean ${variableName(guess.join("_"))}?`;
    if (start.length > 1 && names.includes(likely)) return `did you mean ${variableName(guesses[0].join("_"))}?`;
  }
  const last = { text: words.at(-1)! };
  const isAboutInterface = INTERFACE_SECTIONS.includes(words[1]) &&
    locate([{ text: words[1] }, { text: "A" }, last]).kind === "destination";
  if (isAboutInterface) {
    return "its name cannot show the case and dots of an interface or method, so give that a setting in the file too";
  }
}

function knownNames(targets: readonly Destination[]): KnownNames {
  const children = new Map<string, Set<string>>();
  for (const { path } of targets) {
    path.forEach((name, i) => {
      const parent = path.slice(0, i).join("\0");
      children.set(parent, (children.get(parent) ?? new Set<string>()).add(name));
    });
  }
  return (path) => [...children.get(path.join("\0")) ?? []];
}

/** The names worth asking for, where variables cannot be listed: every setting, in each usual spelling. */
function candidates(known: KnownNames): string[] {
  const names = Object.keys(MOVED).map((key) => `DUBBO_${variableName(key)}`);
  for (const prefix of ["", TRIPLE, ...PROTOCOLS].map((name) => name && `${name.toUpperCase()}_`)) {
    names.push(...Object.keys(ADDRESS_FIELDS).map((name) => `${prefix}DUBBO_${name}`));
  }
  const spell = (prefixes: string[], words: string[]): string[] =>
    prefixes.flatMap((prefix) =>
      [...new Set(words.map((word) => word.toUpperCase()))].map((word) => `${prefix}_${word}`)
    );
  const visit = (node: ModelNode, kind: string, path: string[], prefixes: string[]): void => {
    if (node.kind !== "section") names.push(...prefixes);
    if (node.kind === "field" && node.item) {
      names.push(...spell(prefixes, Array.from({ length: 16 }, (_, i) => `${i}`)));
    }
    if (node.kind === "table") {
      for (const name of new Set([...known(path), ...kind === "protocols" ? [...PROTOCOLS, TRIPLE] : []])) {
        const words = [variableName(name), variableName(fold(name)), variableName(kebab(name)).replace(/^_/, "")];
        visit(node.item, singular(kind), [...path, name], spell(prefixes, words));
      }
    } else if (node.kind === "section") {
      names.push(...spell(prefixes, [...Object.keys(ALIASES[kind] ?? {}), ...PASSED_ON[kind] ?? []].map(variableName)));
      for (const [name, child] of node.fields) {
        const words = [variableName(kebab(name)), name, ...path.length === 0 ? [kebab(name)] : []];
        if (name === "services" || name === "references") words.push(singular(name));
        visit(child, name, [...path, name], [...spell(prefixes, words), ...name === "methods" ? prefixes : []]);
      }
    }
  };
  visit(MODEL, "", [], ["DUBBO"]);
  return names;
}
