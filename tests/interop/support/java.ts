import { spawn } from "../../support/process.ts";
import type { DubboVersion } from "./build.ts";
import { assertIsolated } from "./namespace.ts";

export { ALL_DUBBO_VERSIONS, DUBBO_VERSIONS, type DubboVersion } from "./build.ts";

export interface JavaOptions {
  args?: string[];
  /** System properties. */
  properties?: Record<string, string | number | boolean>;
  /** Replaces the flags that trade peak speed for a quick start. */
  jvmFlags?: string[];
  /** Nacos's client needs Micrometer. Other peers go without, since Dubbo turns its metrics on when it finds it. */
  usesNacos?: boolean;
}

const QUICK_START = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData", "-Xshare:auto", "-Xmx512m"];

/** Before Dubbo 3.3, Hessian needs these on JDK 17. */
const OPENS = [
  ...["lang", "math", "util", "util.concurrent.atomic", "io", "net"].map((name) => `java.base/java.${name}`),
  "java.sql/java.sql",
].map((name) => `--add-opens=${name}=ALL-UNNAMED`);

export type JavaProcess = ReturnType<typeof spawn>;

/** Starts a main class on one Dubbo version. It logs warnings to stderr. `await using` kills it and removes its files. */
export function startJava(version: DubboVersion, mainClass: string, options: JavaOptions = {}): JavaProcess {
  assertIsolated();
  // Dubbo caches addresses and metadata under the home directory, which would leak from one test into the next.
  const home = Deno.makeTempDirSync({ prefix: "dunnart-java-" });
  const properties = {
    "user.home": home,
    "java.io.tmpdir": home,
    "file.encoding": "UTF-8",
    "stdout.encoding": "UTF-8",
    "dubbo.application.qos-enable": false,
    "dubbo.application.qos.enable": false,
    "dubbo.application.logger": "slf4j",
    "org.slf4j.simpleLogger.defaultLogLevel": Deno.env.get("INTEROP_JAVA_LOG") ?? "warn",
    // It prints a stack trace on finding no interface but loopback, and then uses loopback.
    "org.slf4j.simpleLogger.log.org.apache.dubbo.common.utils.NetUtils": "error",
    ...options.properties,
  };
  const classPath: string[] = JSON.parse(Deno.env.get("INTEROP_CLASS_PATHS")!)[version].split(":");
  const child = spawn("java", [
    ...options.jvmFlags ?? QUICK_START,
    ...version === "3.3" ? [] : OPENS,
    ...Object.entries(properties).map(([name, value]) => `-D${name}=${value}`),
    "-cp",
    classPath.filter((path) => options.usesNacos || !path.includes("/io/micrometer/")).join(":"),
    mainClass,
    ...options.args ?? [],
  ], { cwd: home });
  return {
    ...child,
    waitFor: (pattern, ms = 180_000) => child.waitFor(pattern, ms),
    async [Symbol.asyncDispose]() {
      await child[Symbol.asyncDispose]();
      await Deno.remove(home, { recursive: true });
    },
  };
}
