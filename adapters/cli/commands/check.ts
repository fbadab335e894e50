import type { Contract } from "../../../src/service/contract.ts";
import { quote } from "../../../src/util/text.ts";
import type { Classes } from "../../java/api/model.ts";
import { byText, compareContract, declaresJavaTypes, type Difference, type Side } from "../../java/check/compare.ts";
import { declaredShape } from "../../java/types/shape.ts";
import { Failure } from "../failure.ts";
import { loadContracts } from "../input.ts";
import { providersIfListed, publishedDefinitions, withClassPath } from "../java_sources.ts";
import { type Command, type CommandLine, SOURCE } from "../options.ts";
import { withSession } from "../session.ts";
import { counted, print, printJson, safe } from "../terminal.ts";

const SIDES: readonly Side[] = ["consumer", "provider"];

interface Result {
  readonly service: string;
  /** What it was compared with. Absent if Java's side was not found. */
  readonly against?: string;
  /** Set on a callback's interface that was not found. Java publishes no definition of one, so that is no failure. */
  readonly isCallback?: boolean;
  /** The methods whose types are not compared, since they are not declared with the `java` helpers. */
  readonly untyped: readonly string[];
  readonly differences: readonly Difference[];
}

function sidesOf(given: CommandLine): readonly Side[] {
  const sides = SIDES.filter((side) => side === (given.text("side") ?? side));
  if (sides.length === 0) {
    throw new Failure("usage", `--side is consumer or provider, got ${quote(given.text("side")!)}`);
  }
  return sides;
}

function compare({ name, methods }: Contract, sides: readonly Side[], classes: Classes, against: string): Result {
  const all = [...methods.values()];
  const hasValues = ({ args, returns, yields }: typeof all[number]): boolean =>
    args?.length !== 0 || !!(returns ?? yields);
  const untyped = all.filter((method) => hasValues(method) && !declaresJavaTypes(method)).map(({ name }) => name);
  return { service: name, against, untyped, differences: compareContract(all, classes, name, sides) };
}

function notFound({ name }: Contract): Result {
  return { service: name, untyped: [], differences: [] };
}

function callbackNames(contracts: readonly Contract[]): Set<string> {
  const parameters = contracts.flatMap(({ methods }) => [...methods.values()].flatMap(({ args = [] }) => args));
  return new Set(parameters.flatMap((schema) => declaredShape(schema)?.contract?.name ?? []));
}

function show({ service, against, isCallback, untyped, differences }: Result): string[] {
  if (isCallback) return [`${service}: not checked, since Java publishes no definition of a callback; use the jar`];
  if (against === undefined) return [`${service}: not checked, since Java's interface was not found`];
  return [
    `${service}: ${differences.length > 0 ? "differs from" : "agrees with"} ${against}`,
    ...byText(differences).map(({ stops, methods, text }) =>
      `  ${stops ? "error" : "warning"}: ${methods.join(", ")}: ${text}`
    ),
    ...untyped.length > 0 ? [`  note: ${untyped.join(", ")}: no Java types are declared, so none are compared`] : [],
  ];
}

async function conclude(given: CommandLine, results: readonly Result[]): Promise<void> {
  await (given.has("json") ? printJson(results) : print(results.flatMap(show).map(safe).join("\n")));
  const services = results.filter(({ isCallback }) => !isCallback);
  const unchecked = services.filter(({ against }) => against === undefined).length;
  const failing = results.flatMap(({ service, differences }) =>
    differences.filter(({ stops }) => stops || given.has("strict")).map(({ method }) => `${service} ${method}`)
  );
  if (failing.length > 0) throw new Failure("failed", `${counted(new Set(failing).size, "method")} failed the check`);
  if (unchecked === services.length || (unchecked > 0 && given.has("strict"))) {
    throw new Failure("not_found", `Java's side of ${counted(unchecked, "contract")} was not found`);
  }
}

export const check: Command = {
  summary: "Compare contracts with a Java API",
  usage: ["check MODULE... JAR... [options]", "check MODULE... --registry ADDRESS [options]"],
  details:
    `It checks each contract that a MODULE exports against jars or class folders, or else against the definitions that
Java providers have published. A difference that would crash a JVM, change a value or fail to be decoded is an
error, and the exit code is 1. Any other is a warning.

  dunnart check contracts.ts orders-api.jar
  dunnart check contracts.ts -r zookeeper://127.0.0.1:2181 --side consumer`,
  options: ["side", "strict", "lib", ...SOURCE, "group", "version", "timeout"],
  operands: [1, Infinity],
  async run(given) {
    const sides = sidesOf(given);
    const modules = given.operands.filter((path) => /\.[cm]?[jt]sx?$/.test(path));
    const jars = given.operands.filter((path) => !modules.includes(path));
    if (modules.length === 0) throw new Failure("usage", "Give the .ts or .js module that exports the contracts");
    const contracts = [...new Set((await loadContracts(modules)).map((service) => service.interface))];
    if (jars.length > 0) {
      const against = (classes: Classes) => (contract: Contract): Result =>
        classes.find(contract.name) ? compare(contract, sides, classes, jars.join(", ")) : notFound(contract);
      return await conclude(given, await withClassPath(given, jars, (classes) => contracts.map(against(classes))));
    }
    await withSession(given, async (session) => {
      const providers = await providersIfListed(session);
      const callbacks = callbackNames(contracts);
      const results = await Promise.all(contracts.map(async (contract) => {
        const definitions = await publishedDefinitions(session, contract.name, providers);
        if (definitions.length === 0) return { ...notFound(contract), isCallback: callbacks.has(contract.name) };
        return definitions.map(({ service, application, classes }) =>
          compare(contract, sides, classes, `${service.key} of ${application}`)
        );
      }));
      await conclude(given, results.flat());
    }, { rules: false });
  },
};
