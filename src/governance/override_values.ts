import { loadBalancers } from "../cluster/balancers.ts";
import { consistentHash } from "../cluster/hash_ring.ts";
import { withMock } from "../cluster/mock.ts";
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
    if (likely && likely !== name) field.doubt(`is ${quote(name)}; did you mean "${likely}"?`);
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

/** Those that can also be set for one method, as `<method>.<key>`. */
const METHOD_SETTINGS = new Map<string, Check>(Object.entries({
  timeout: count,
  retries: signed,
  cluster: extension(clusters),
  loadbalance: extension(loadBalancers),
  sticky: flag,
  actives: count,
  forks: signed,
  failbacktasks: positive,
  "broadcast.fail.percent": (field) => field.whole(0, 100),
  "hash.arguments": acceptedBy((hashArguments) => consistentHash({ hashArguments })),
  "hash.nodes": (field) => field.whole(4, 4096),
  mock: acceptedBy((mock) => withMock(mock, untypedMethod("any"), () => Promise.resolve())),
  executes: count,
  tps: signed,
  "tps.interval": positive,
}));

const SETTINGS = new Map<string, Check>([
  ...METHOD_SETTINGS,
  ["weight", count],
  ["warmup", count],
  ["disabled", flag],
  ["dubbo.tag", text],
]);

/** These say who a provider or consumer is. Dubbo drops them from a rule too. */
const FIXED = ["application", "category", "check", "dynamic", "enabled", "group", "interface", "side", "version"];

/** Settings are also read in camel and kebab case. */
function dotted(key: string): string {
  return key.replaceAll("-", ".").replace(/[A-Z]/g, (letter) => `.${letter.toLowerCase()}`);
}

/** The checked value of one entry of `parameters`, or undefined if rules cannot set it. */
export function overrideValue(key: string, field: Field): string | undefined {
  const value = field.text();
  if (FIXED.includes(key)) {
    field.doubt(`cannot be changed by a rule${key === "enabled" ? "; use disabled: true" : ""}`);
    return undefined;
  }
  const afterMethod = key.slice(key.indexOf(".") + 1);
  const check = SETTINGS.get(dotted(key)) ?? METHOD_SETTINGS.get(dotted(afterMethod));
  if (check) return String(check(field));
  const likely = afterMethod.length > 4 ? closest(afterMethod, SETTINGS.keys()) : undefined;
  if (likely === afterMethod) field.note("has no effect here: it cannot be set for one method");
  else if (likely) field.doubt(`is not a setting; did you mean "${likely}"?`);
  else field.note("is not a setting here, so only other rules can see it");
  return value;
}
