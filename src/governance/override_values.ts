import { loadBalancers } from "../cluster/balancers.ts";
import { consistentHash } from "../cluster/hash_ring.ts";
import { readMock } from "../cluster/mock.ts";
import { clusters } from "../cluster/strategies.ts";
import { untypedMethod } from "../service/method.ts";
import { closest } from "../util/suggest.ts";
import { messageOf, quote } from "../util/text.ts";
import type { Field } from "./field.ts";

/** Checks a value and gives it in its plain form. */
type Check = (field: Field) => unknown;

const count: Check = (field) => field.whole(0);
const positive: Check = (field) => field.whole(1);
const signed: Check = (field) => field.whole(-(2 ** 31 - 1));
const flag: Check = (field) => field.flag(false);
const text: Check = (field) => field.text();

/** An application may have extensions of its own, so only a near miss of a built-in name is suspect. */
function extension(builtIn: object): Check {
  return (field) => {
    const name = field.text() || field.fail("must not be empty");
    const likely = closest(name, Object.keys(builtIn));
    // Balancers of users' own often have names such as `myrandom` or `random2`.
    const isOwnRandom = likely === "random" && name.includes(likely);
    if (likely && likely !== name && !isOwnRandom) field.doubt(`is ${quote(name)}; did you mean "${likely}"?`);
    return name;
  };
}

function acceptedBy(use: (value: string) => unknown): Check {
  return (field) => {
    const value = field.text();
    try {
      use(value);
    } catch (error) {
      field.fail(`is refused: ${messageOf(error)}`);
    }
    return value;
  };
}

type Side = "consumer" | "provider";

interface Setting {
  readonly check: Check;
  /** The only side that reads it. */
  readonly side?: Side;
  /** True if it describes one provider. The others are about calls, and can be set as `<method>.<key>`. */
  readonly ofProvider?: boolean;
}

const SETTINGS = new Map(Object.entries<Setting>({
  weight: { check: count, ofProvider: true },
  warmup: { check: count, ofProvider: true },
  disabled: { check: flag, ofProvider: true },
  "dubbo.tag": { check: text, ofProvider: true },
  timeout: { check: count },
  loadbalance: { check: extension(loadBalancers) },
  sticky: { check: flag },
  retries: { check: signed },
  cluster: { check: extension(clusters), side: "consumer" },
  merger: { check: text, side: "consumer" },
  actives: { check: count, side: "consumer" },
  forks: { check: signed, side: "consumer" },
  failbacktasks: { check: positive, side: "consumer" },
  "broadcast.fail.percent": { check: (field) => field.whole(0, 100), side: "consumer" },
  "hash.arguments": { check: acceptedBy((hashArguments) => consistentHash({ hashArguments })), side: "consumer" },
  "hash.nodes": { check: (field) => field.whole(4, 4096), side: "consumer" },
  mock: { check: acceptedBy((mock) => readMock(mock, untypedMethod("any"))), side: "consumer" },
  executes: { check: count, side: "provider" },
  tps: { check: signed, side: "provider" },
  "tps.interval": { check: positive, side: "provider" },
}));

/** These say who a provider or consumer is. Dubbo drops them from a rule too. */
const FIXED = ["application", "category", "check", "dynamic", "enabled", "group", "interface", "side", "version"];

/** Settings are also read in camel and kebab case. */
function dotted(key: string): string {
  return key.replaceAll("-", ".").replace(/\.?([A-Z])/g, (_, letter) => `.${letter.toLowerCase()}`);
}

/**
 * The checked value of one entry of `parameters`, or undefined if rules cannot set it. `narrowed` tells that the item
 * names the providers that it is about.
 */
export function overrideValue(key: string, field: Field, side: Side, narrowed: boolean): string | undefined {
  const value = field.text();
  if (FIXED.includes(key)) {
    field.doubt(`cannot be changed by a rule${key === "enabled" ? "; use disabled: true" : ""}`);
    return undefined;
  }
  const afterMethod = dotted(key.slice(key.indexOf(".") + 1));
  const general = SETTINGS.get(dotted(key));
  const setting = general ?? SETTINGS.get(afterMethod);
  if (!setting) {
    const likely = afterMethod.length > 4 && closest(afterMethod, SETTINGS.keys());
    if (likely) field.doubt(`is not a setting; did you mean "${likely}"?`);
    else field.note("is not a setting here, so only other rules can see it");
    return value;
  }
  if (setting.side && setting.side !== side) field.note(`has no effect here: it needs side: ${setting.side}`);
  else if (setting.ofProvider && !general) field.note("has no effect here: it cannot be set for one method");
  else if (!setting.ofProvider && narrowed && side === "consumer") {
    field.note("is chosen before the provider is, so it cannot differ between the providers of one reference");
  }
  return String(setting.check(field));
}
