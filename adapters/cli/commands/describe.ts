import type { ServiceDefinition } from "../../../src/ports/centers.ts";
import { untypedMethod } from "../../../src/service/method.ts";
import { quote, splitNames } from "../../../src/util/text.ts";
import { suggest } from "../../../src/util/suggest.ts";
import {
  byService,
  definitionOf,
  listProviders,
  matching,
  notListed,
  type Provider,
  storedDefinitions,
  wantedBy,
} from "../directory.ts";
import { Failure } from "../failure.ts";
import { ACCESS, type Command, SOURCE } from "../options.ts";
import { type Session, withSession } from "../session.ts";
import { signatureOf } from "../signature.ts";
import { counted, print, printJson, safe } from "../terminal.ts";

interface Described extends ServiceDefinition {
  readonly providers: number;
}

/** All that a registry's record tells. */
function namesOnly({ service, parameters }: Provider): ServiceDefinition {
  const methods = splitNames(parameters.methods).map((name) => untypedMethod(name))
    .map(({ name, kind, idempotent }) => ({ name, kind, idempotent }));
  return { service, application: parameters.application ?? "", methods };
}

async function find(session: Session, text: string): Promise<Described[]> {
  const wanted = wantedBy(session.given, text);
  const all = await listProviders(session);
  const live = await Promise.all(
    byService(matching(wanted, all)).map(async (providers) => ({
      ...await definitionOf(session, providers) ?? namesOnly(providers[0]),
      providers: providers.length,
    })),
  );
  if (live.length > 0) return live;
  const stored = matching(wanted, await storedDefinitions(session, wanted.name));
  if (stored.length === 0) throw notListed(wanted, all);
  return stored.map((definition) => ({ ...definition, providers: 0 }));
}

function show({ service, application, providers, methods }: Described, inFull: boolean): string {
  const lines = methods.flatMap((method) => {
    const { kind, idempotent, javaName, name, args, returns, yields, receives, errors } = method;
    const marks = [
      kind === "oneway" && "one-way",
      idempotent && "idempotent",
      javaName && !name.startsWith(`${javaName}(`) && `${javaName} in Java`,
      ...errors?.map(({ code, status }) => `throws ${code} ${status}`) ?? [],
    ].filter(Boolean);
    const schemas = inFull ? JSON.stringify({ args, receives, returns, yields, errors }, null, 2).split("\n") : [];
    return [signatureOf(method) + (marks.length > 0 ? `  [${marks.join(", ")}]` : ""), ...schemas];
  });
  if (lines.length === 0) lines.push("No methods are shown. If the service has a token, give --token.");
  const heading = `${service.key} (${application && `${application}, `}${counted(providers, "provider")})`;
  return [heading, ...lines.map((line) => `  ${line}`)].map(safe).join("\n");
}

export const describe: Command = {
  summary: "Show a service's methods and their schemas",
  usage: ["describe SERVICE [METHOD] [options]"],
  details: "With METHOD or --json, the JSON Schemas are shown in full.",
  options: [...SOURCE, ...ACCESS],
  operands: [1, 2],
  run: (given) =>
    withSession(given, async (session) => {
      const [service, method] = given.operands;
      const whole = await find(session, service);
      const found = method === undefined ? whole : whole.map((it) => (
        { ...it, methods: it.methods.filter(({ name, javaName }) => name === method || javaName === method) }
      )).filter(({ methods }) => methods.length > 0);
      if (found.length === 0) {
        const known = new Set(whole.flatMap(({ methods }) => methods.map(({ name }) => name)));
        throw new Failure("not_found", `${service} has no method ${quote(method)}; ${suggest(method, known)}`);
      }
      await (given.has("json")
        ? printJson(found)
        : print(found.map((it) => show(it, method !== undefined)).join("\n\n")));
    }),
};
