import { validateRule } from "../../../src/governance/mod.ts";
import { RULE_GROUP } from "../../../src/governance/store.ts";
import { ruleKey } from "../../../src/governance/subjects.ts";
import type { ConfigCenter } from "../../../src/ports/centers.ts";
import { closest, suggest } from "../../../src/util/suggest.ts";
import { quote } from "../../../src/util/text.ts";
import { listProviders } from "../directory.ts";
import { failingAs, Failure } from "../failure.ts";
import { readText, unreadable } from "../input.ts";
import { type Command, type CommandLine, SOURCE, TLS } from "../options.ts";
import { type Session, withSession } from "../session.ts";
import { print, printJson, remark, safe } from "../terminal.ts";

const RULE_KEY = /\.(condition-router|tag-router|configurators)$/;
const ACTIONS = new Map([["ls", "ls"], ["get", "get KEY"], ["set", "set KEY FILE"], ["rm", "rm KEY"]]);

function withCenter(
  given: CommandLine,
  work: (center: ConfigCenter, session: Session) => Promise<void>,
): Promise<void> {
  return withSession(given, async (session) => {
    const { configCenter } = session.host;
    if (!configCenter) {
      throw new Failure("usage", "Rules need a config centre: give a NATS, ZooKeeper or Nacos --registry, or --config");
    }
    await failingAs("unavailable", () => work(configCenter, session));
  }, { rules: false });
}

async function ruleKeys(center: ConfigCenter): Promise<string[]> {
  return (await center.keys(RULE_GROUP)).filter((key) => RULE_KEY.test(key)).sort();
}

/** The group also holds start-up files, with their secrets. Those are not rules. */
async function stored(center: ConfigCenter, key: string): Promise<string> {
  const text = RULE_KEY.test(key) ? await center.get(RULE_GROUP, key) : undefined;
  if (text !== undefined) return text;
  const likely = closest(key, await ruleKeys(center));
  const hint = likely ? `did you mean ${quote(likely)}?` : "dunnart rule ls shows what there is";
  throw new Failure("not_found", `No rule is stored as ${quote(key)}; ${hint}`);
}

/** Only a warning: a rule may be stored ahead of its providers, or for an application that only consumes. */
async function warnIfUnmatched(session: Session, key: string): Promise<void> {
  const { registries, log } = session.host;
  if (registries.length === 0) return;
  const providers = await listProviders(session).catch((error) => {
    log.warn("Cannot list the providers, to check that the rule applies to one", { error });
  });
  if (!providers) return;
  const subject = key.replace(RULE_KEY, "");
  const applications = providers.flatMap(({ parameters }) => parameters.application ?? []);
  const services = key.endsWith(".tag-router") ? [] : providers.map(({ service }) => ruleKey(service));
  const known = new Set([...applications, ...services]);
  if (known.has(subject)) return;
  const sameName = services.filter((it) => it.split(":")[0] === subject.split(":")[0]);
  const likely = closest(subject, sameName, Infinity) ?? closest(subject, known);
  const hint = likely ? `did you mean ${quote(likely + key.slice(subject.length))}?` : "dunnart ls shows what there is";
  log.warn(`No listed provider or application matches ${quote(subject)}, so the rule may apply to nothing; ${hint}`);
}

async function run(given: CommandLine): Promise<void> {
  const [action, key, path] = given.operands;
  const usage = ACTIONS.get(action);
  if (!usage) throw new Failure("usage", `Unknown action ${quote(action)}; ${suggest(action, ACTIONS.keys())}`);
  if (given.operands.length !== usage.split(" ").length) throw new Failure("usage", `Usage: dunnart rule ${usage}`);
  if (given.has("dry-run") && action !== "set") throw new Failure("usage", "--dry-run is only for rule set");
  const json = given.has("json");
  const done = (result: string): Promise<void> => json ? printJson({ key, result }) : print(safe(`${key}: ${result}`));

  if (action === "set") {
    if (RULE_KEY.test(path) && !RULE_KEY.test(key)) {
      throw new Failure("usage", `The key comes before the file: dunnart rule set ${path} ${key}`);
    }
    const text = await readText(path, given.text("encoding")).catch((error) => Promise.reject(unreadable(path, error)));
    if (!text.trim()) throw new Failure("usage", "The rule is empty. To lift a rule, use dunnart rule rm");
    validateRule(key, text);
    if (given.has("dry-run")) return await done("valid");
    return await withCenter(given, async (center, session) => {
      await center.set(RULE_GROUP, key, text);
      await done("stored");
      await warnIfUnmatched(session, key);
    });
  }
  await withCenter(given, async (center) => {
    if (action === "ls") {
      const keys = await ruleKeys(center);
      if (json) return await printJson(keys);
      return await (keys.length > 0 ? print(keys.map(safe).join("\n")) : remark("No rules are stored."));
    }
    const text = await stored(center, key);
    if (action === "get") return await (json ? printJson({ key, text }) : print(text.replace(/\n$/, "")));
    await center.remove(RULE_GROUP, key);
    await done("removed");
  });
}

export const rule: Command = {
  summary: "List, read, store or remove traffic rules",
  usage: [...ACTIONS.values()].map((usage) => `rule ${usage} [options]`),
  details: `FILE is YAML, or - for standard input. It is checked before it is stored. KEY is one of
  APPLICATION.tag-router
  APPLICATION.condition-router    INTERFACE:VERSION:GROUP.condition-router
  APPLICATION.configurators       INTERFACE:VERSION:GROUP.configurators
The colons stay when a part is unset, as in com.example.Demo:1.0.0:.condition-router.`,
  options: [...SOURCE, "dry-run", "timeout", ...TLS.filter((name) => name !== "tls" && name !== "server-name")],
  operands: [1, 3],
  run,
};
