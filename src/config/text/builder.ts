import type { Logger } from "../../util/logger.ts";
import { isSecret, messageOf, quote } from "../../util/text.ts";
import { configSchema } from "../schema.ts";
import { isSecretAt } from "../setting.ts";
import type { ConfigData } from "../options.ts";
import { checkText, doubtOnSecret } from "./doubts.ts";
import { kebab, segmentsOf, shortKey } from "./entry.ts";
import { type Destination, locate } from "./keys.ts";
import { lookalikeHint, plainText } from "./lookalikes.ts";
import type { Field, Section } from "./model.ts";
import { convert, inlineParameters } from "./values.ts";

type Tree = Record<string, unknown>;

const MAX_PROBLEMS = 20;
/** `key=value` or `key:value`, but not `scheme://` or `host:port`. */
const KEY_AND_VALUE = /^[a-z][\w.-]*(=|:(?!\/\/|\d+([,/?]|$)))/i;

/** Gathers the values of one source, and everything that is wrong with them. */
export class DataBuilder {
  readonly #origin: string;
  readonly #root: Tree = {};
  readonly #problems: string[] = [];
  readonly #lists = new Map<string, { path: readonly string[]; items: Map<number, unknown[]> }>();
  readonly #soleIds = new Map<string, string>();
  readonly #doubts = new Map<string, string>();
  /** The key of the step that is running. */
  #label?: string;

  constructor(origin: string) {
    this.#origin = origin;
  }

  /** Runs a step for one key, and keeps what it throws for the report. */
  attempt(label: string, step: () => void): void {
    this.#label = label;
    try {
      step();
    } catch (error) {
      this.refuse(label, messageOf(error));
    }
  }

  refuse(label: string, problem: string): void {
    if (this.#problems.push(`${label}: ${problem}`) >= MAX_PROBLEMS) this.finish();
  }

  /** Keeps a warning about the key of the step that is running. */
  doubt(warning: string | undefined): void {
    if (warning && this.#label && this.#doubts.size < MAX_PROBLEMS) this.#doubts.set(this.#label, warning);
  }

  warn(log: Logger): void {
    const values = [...this.#doubts].map(([label, warning]) => `${label}: ${warning}`);
    if (values.length > 0) log.warn("These values may not be what was meant", { origin: this.#origin, values });
  }

  /** `secret` keeps the text out of errors. An empty text sets nothing, except a parameter. */
  set(target: Destination, text: string, secret: boolean): void {
    const { path, node, index, adapt } = target;
    const isSecretField = isSecretAt(configSchema, path);
    const isParameter = node.kind === "field" && path.at(-2) === "parameters";
    this.#checkSoleId(target);
    // Spaces at the end of a line are invisible, and only a password may mean them.
    const trimmed = /password/i.test(path.at(-1) ?? "") ? text : text.trim();
    const value = adapt ? adapt(trimmed) : trimmed;
    if ([...path, value].join().includes("\uFFFD")) throw new Error("it is not valid UTF-8; save the file as UTF-8");
    if (value === "" && !isParameter) return;
    if (node.kind === "section") return this.#setShorthand(node, path, value);
    if (node.kind === "field") {
      const mayHoldSecret = isSecretField || (secret && !value.includes("://"));
      this.doubt(mayHoldSecret ? doubtOnSecret(value) : checkText(node, value, isParameter));
    }
    if (node.kind === "table") {
      if (node.item.kind !== "field") throw new Error("expected names below it, each with its settings");
      for (const [key, one] of inlineParameters(value)) this.#setParameter(node.item, path, key, one);
    } else if (index === undefined) {
      this.#lists.delete(JSON.stringify(path));
      this.#put(path, convert(node, value, secret || isSecretField));
    } else {
      if (!node.item) throw new Error("expected one value, not a list");
      // Lists are stored at the end, but a bad name must be refused while its key is known.
      this.open(path.slice(0, -1));
      const list = this.#lists.get(JSON.stringify(path)) ?? { path, items: new Map() };
      this.#lists.set(JSON.stringify(path), list);
      list.items.set(index, [convert(node, value, secret)].flat());
    }
  }

  /** Makes a section that has no values. */
  open(path: readonly string[]): Tree {
    if (path.includes("__proto__")) throw new Error("__proto__ cannot be a name");
    let tree = this.#root;
    for (const name of path) tree = (Object.hasOwn(tree, name) ? tree[name] : tree[name] = {}) as Tree;
    return tree;
  }

  finish(): ConfigData {
    const problems = this.#problems;
    if (problems.length > 0) {
      throw new TypeError(`Cannot load ${this.#origin}:${problems.length > 1 ? "\n  " : " "}${problems.join("\n  ")}`);
    }
    for (const { path, items } of this.#lists.values()) {
      this.#put(path, [...items].sort(([a], [b]) => a - b).flatMap(([, values]) => values));
    }
    return this.#root;
  }

  #put(path: readonly string[], value: unknown): void {
    if (path.at(-1) === "__proto__") throw new Error("__proto__ cannot be a name");
    this.open(path.slice(0, -1))[path.at(-1)!] = value;
  }

  /** `registry: nats://host` and `application: shop`, as the bootstrap's methods allow. */
  #setShorthand(section: Section, path: readonly string[], value: string): void {
    const field = ["address", "name"].find((name) => section.fields.has(name));
    const plain = plainText(value);
    const isKeyAndValue = KEY_AND_VALUE.test(plain) || (field === "name" && plain.includes(":"));
    if (isKeyAndValue) {
      const fix = lookalikeHint(shortKey(value.replace(/:\s/, (mark) => mark[1])));
      throw new Error(
        `expected settings below it${fix || '; YAML needs a space after each colon, as in "key: value"'}`,
      );
    }
    if (!field) throw new Error(`expected settings below it, such as ${kebab([...section.fields.keys()][0])}`);
    this.doubt(checkText(undefined, value, false));
    this.#put([...path, field], value);
  }

  /** Locates the name as it would a dotted key, since some of Java's parameters are fields here. */
  #setParameter(node: Field, path: readonly string[], key: string, value: string): void {
    const place = locate([...path.map((text) => ({ text, bracketed: true })), ...segmentsOf([`[${key}]`])]);
    this.set(
      place.kind === "destination" ? place : { kind: "destination", path: [...path, key], node },
      value,
      isSecret(key),
    );
  }

  #checkSoleId({ path, soleId }: Destination): void {
    if (soleId === undefined) return;
    const first = this.#soleIds.get(path[0]) ?? soleId;
    this.#soleIds.set(path[0], first);
    if (first !== soleId) {
      throw new Error(`an application has one ${kebab(path[0])}, but ${quote(first)} is there too; keep one of them`);
    }
  }
}
