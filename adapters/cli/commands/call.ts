import { ReferenceConfig } from "../../../src/bootstrap/configs.ts";
import type { MethodDefinition, ServiceDefinition } from "../../../src/ports/centers.ts";
import { returnsStream, type ServiceId, serviceId, takesStream } from "../../../src/service/method.ts";
import { withOptions } from "../../../src/invoker/proxy.ts";
import { quote, splitNames } from "../../../src/util/text.ts";
import { byService, definitionOf, lacksCatalog, listProviders, matching, notListed, wantedBy } from "../directory.ts";
import { Failure } from "../failure.ts";
import { readLines, readText } from "../input.ts";
import { ACCESS, type Command, type CommandLine, SOURCE } from "../options.ts";
import { type Session, withSession } from "../session.ts";
import { signatureOf } from "../signature.ts";
import { print } from "../terminal.ts";
import { formatValue, parseValue } from "../values.ts";

async function findService(session: Session, text: string): Promise<{ id: ServiceId; definition?: ServiceDefinition }> {
  const { given, host } = session;
  const wanted = wantedBy(given, text);
  const asTyped = { id: serviceId(wanted.name, wanted.group, wanted.version) };
  const all = await listProviders(session).catch((error) => lacksCatalog(error) ? undefined : Promise.reject(error));
  if (!all) return asTyped;
  const found = byService(matching(wanted, all));
  // A key as `ls` prints it means that service, though its unset parts would match others too.
  const providers = found.length === 1 ? found[0] : found.find(([{ service }]) => service.key === asTyped.id.key);
  if (providers) return { id: providers[0].service, definition: await definitionOf(session, providers) };
  if (found.length > 1) {
    const keys = found.map(([{ service }]) => service.key).join(", ");
    throw new Failure("usage", `${quote(text)} could be any of ${keys}: name one`);
  }
  // A static registry may list providers that have no catalog.
  if (host.registries.some(({ registry }) => registry.fixed)) return asTyped;
  throw notListed(wanted, all);
}

function javaTypesOf({ args }: MethodDefinition): string[] | undefined {
  const types = args?.map((schema) => schema["x-java-type"]);
  return types?.every((type) => typeof type === "string") ? types : undefined;
}

/** The method meant, if the definition tells. A name that it lacks is left to the provider, which may be newer. */
function findMethod(methods: readonly MethodDefinition[], name: string, count: number, types: string[] | undefined) {
  const overloads = methods.filter((method) => (method.javaName ?? method.name) === name);
  const typed = types && overloads.find((method) => javaTypesOf(method)?.join() === types.join());
  const named = typed ?? methods.find((method) => method.name === name);
  if (named || types) return named;
  const fitting = overloads.filter(({ args }) => (args?.length ?? count) === count);
  if (fitting.length <= 1) return fitting[0];
  const choices = fitting.map((method) => {
    const types = javaTypesOf(method);
    return types ? `--types ${types.join()}` : signatureOf(method);
  });
  throw new Failure("usage", `${name} is overloaded; choose ${choices.join(" or ")}`);
}

function attachmentsOf(given: CommandLine): Record<string, string> {
  return Object.fromEntries(
    given.all("attach").map((pair) => {
      const at = pair.indexOf("=");
      if (at < 1) throw new Failure("usage", "--attach takes KEY=VALUE");
      return [pair.slice(0, at), pair.slice(at + 1)];
    }),
  );
}

async function run(session: Session): Promise<void> {
  const { given, bootstrap, timeout } = session;
  const [service, typedName, ...texts] = given.operands;
  const attachments = attachmentsOf(given);
  const givenTypes = given.has("types") ? splitNames(given.text("types")) : undefined;
  if (givenTypes && givenTypes.length !== texts.length) {
    throw new Failure("usage", `--types names ${givenTypes.length} types for ${texts.length} arguments`);
  }
  const { id, definition } = await findService(session, service);
  const method = findMethod(definition?.methods ?? [], typedName, texts.length, givenTypes);
  const kind = method?.kind ?? "unary";
  // Java's own overloads are listed as `name(types)`, and called by their types.
  const isJavaOverload = method?.name.includes("(");
  const name = isJavaOverload ? method!.javaName! : method?.name ?? typedName;
  const types = givenTypes ?? (method?.args?.length === texts.length ? javaTypesOf(method) : undefined) ?? null;

  const args: unknown[] = [];
  for (const [i, text] of texts.entries()) {
    args.push(
      parseValue(
        text === "-" ? await readText("-", given.text("encoding")) : text,
        method?.args?.[i],
        `Argument ${i + 1}`,
      ),
    );
  }
  let inputError: unknown;
  if (takesStream(kind) || given.has("stdin")) {
    args.push((async function* () {
      try {
        for await (const line of readLines()) yield parseValue(line, method?.receives, "A line of input");
      } catch (error) {
        throw inputError = error;
      }
    })());
  }

  const streams = returnsStream(kind) || given.has("stream");
  const hasStream = streams || args.length > texts.length;
  const reference = new ReferenceConfig({
    interface: id.name,
    generic: true,
    group: id.group || undefined,
    version: id.version || undefined,
    url: given.text("url"),
    token: given.text("token"),
    tag: given.text("tag"),
    // A call meant for a canary must not quietly go elsewhere.
    forceTag: given.has("tag") || undefined,
  });
  const proxy = withOptions(await reference.get(bootstrap), {
    attachments,
    timeout: hasStream && !given.has("timeout") ? 0 : timeout,
  });
  const form = given.has("json") ? "exact" : "readable";
  try {
    if (streams) {
      for await (const item of proxy.$stream(name, args)) await print(formatValue(item, form));
    } else {
      const result = await proxy.$invoke(name, types, args);
      if (result !== undefined) await print(formatValue(result, form));
    }
  } catch (error) {
    throw inputError ?? error;
  }
}

export const call: Command = {
  summary: "Call a method",
  usage: ["call SERVICE METHOD [ARGUMENT...] [options]"],
  details: `Each argument is JSON, a bare word (a string), or - for standard input. For what JSON lacks, write
  {"$bigint":"1"}  {"$date":"2030-01-31T12:00:00Z"}  {"$bytes":"<base64>"}  {"$set":[1]}  {"$map":[[1,"a"]]}
--json prints results the same way. A stream is printed as it comes, and has no deadline unless -t is given.
A method that takes a stream reads it from standard input, one value to a line.

  dunnart call DemoService sayHello Ada
  dunnart call -u dubbo://127.0.0.1:20880 com.example.Orders find 42 --types long`,
  options: [...SOURCE, ...ACCESS, "types", "tag", "attach", "stream", "stdin"],
  operands: [2, Infinity],
  run: (given) => withSession(given, run),
};
