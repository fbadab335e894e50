/** DemoService and FooService applications in either language, behind one shape. */
import { dubbo } from "../../../adapters/transport/dubbo/mod.ts";
import { zookeeper } from "../../../adapters/registry/zookeeper/mod.ts";
import { DemoService, FooService } from "./demo.ts";
import { Bootstrap } from "../../../mod.ts";
import type { ApplicationOptions } from "../../../src/config/options.ts";
import { type DubboVersion, startJava } from "./java.ts";

export const ZOOKEEPER = "zookeeper://127.0.0.1:2181";

export interface Settings extends Pick<ApplicationOptions, "registerMode" | "metadataType" | "migrationStep"> {
  /** With none, `ZOOKEEPER` is both registry and config centre. */
  registry?: string;
  /** The registry's. */
  group?: string;
  metadataReport?: string;
  name?: string;
  port?: number;
  /** A Java provider's, such as `dubbo,tri`, on ports that count up from `port`. */
  protocols?: string;
  token?: string;
  retries?: number;
}

export interface Consumer extends AsyncDisposable {
  sayHello(): Promise<string>;
  greeting(): Promise<string>;
}

export interface Side {
  /** As it appears in its providers' replies. */
  readonly language: "Java" | "TypeScript";
  provider(settings?: Settings): Promise<AsyncDisposable>;
  consumer(settings?: Settings): Promise<Consumer>;
}

let applications = 0;

/** Each application gets a name of its own, since Java caches by name on disk. */
function complete(role: string, settings: Settings) {
  const backends = settings.registry
    ? { registry: settings.registry }
    : { registry: ZOOKEEPER, configCenter: ZOOKEEPER };
  return { name: `demo-${role}-${++applications}`, ...settings, ...backends };
}

/** An application that has yet to be given its services or references, and the warnings that it logs. */
export function bootstrap(role: string, settings: Settings = {}) {
  const { name, registerMode, metadataType, migrationStep, registry, configCenter, metadataReport } = complete(
    role,
    settings,
  );
  const warnings: string[] = [];
  const keep = (message: string, fields?: object) =>
    void warnings.push(`${message} ${Deno.inspect(fields, { breakLength: Infinity })}`);
  const application = new Bootstrap()
    .use(dubbo(), zookeeper())
    .logger({ debug() {}, info() {}, warn: keep, error: keep })
    .application({ name, registerMode, metadataType, migrationStep })
    .registry({ address: registry, group: settings.group });
  if (configCenter) application.configCenter(configCenter);
  if (metadataReport) application.metadataReport(metadataReport);
  return { application, warnings };
}

export const greeter = {
  sayHello: (name: string) => `Hello ${name}, from TypeScript`,
  greeting: (name: string) => `Good day ${name}, from TypeScript`,
};

export const typeScript = {
  language: "TypeScript",
  provider: ({ port = 12345, token, ...settings } = {}) =>
    bootstrap("provider", settings).application
      .protocol({ name: "dubbo", port, threads: 200 })
      .service({ interface: DemoService, ref: greeter, version: "1.0.0", token })
      .service({ interface: FooService, ref: greeter, version: "1.0.0", token })
      .start(),
  async consumer({ retries, ...settings } = {}) {
    const application = await bootstrap("consumer", settings).application
      .consumer({ version: "1.0.0", timeout: 20_000, connectTimeout: 20_000, retries })
      .reference({ interface: DemoService })
      .reference({ interface: FooService })
      .start();
    return {
      sayHello: () => application.getCache().get(DemoService).sayHello("Dubbo"),
      greeting: () => application.getCache().get(FooService).greeting("Dubbo"),
      [Symbol.asyncDispose]: () => application.stop(),
    };
  },
} satisfies Side;

/** One JVM that hosts any number of applications. */
export async function startJavaSide(
  version: DubboVersion,
  properties: Record<string, number> = {},
  { usesNacos = false } = {},
) {
  // Only the pause on stopping departs from the defaults. Graceful stops are tested in a JVM of their own.
  const jvm = startJava(version, "dunnart.discovery.Applications", {
    properties: { "dubbo.service.shutdown.wait": 100, ...properties },
    usesNacos,
  });
  const [, port] = await jvm.waitFor(/Commands on port (\d+)\./);

  async function command(name: string, options: object): Promise<string> {
    const given = Object.entries(options).filter(([, value]) => value !== undefined);
    const response = await fetch(`http://127.0.0.1:${port}/${name}?${new URLSearchParams(given)}`);
    const text = await response.text();
    if (!response.ok) throw new Error(`Java: ${text}`);
    return text;
  }

  async function start(role: string, settings: Settings = {}): Promise<Consumer> {
    const options = complete(role, settings);
    const { name } = options;
    await command(role, options);
    return {
      sayHello: () => command("sayHello", { name }),
      greeting: () => command("greeting", { name }),
      [Symbol.asyncDispose]: async () => void await command("stop", { name }),
    };
  }

  return {
    language: "Java" as const,
    provider: (settings?: Settings) => start("provider", settings),
    consumer: (settings?: Settings) => start("consumer", settings),
    command,
    /** The errors that Dubbo has logged. */
    errors: () => jvm.printed.stderr.split("\n").filter((line) => line.includes("] ERROR ")),
    [Symbol.asyncDispose]: () => jvm[Symbol.asyncDispose](),
  };
}

export type JavaSide = Awaited<ReturnType<typeof startJavaSide>>;
