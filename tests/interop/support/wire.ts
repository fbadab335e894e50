import { PACKAGE } from "../../dubbo/model.ts";
import { type DubboVersion, type JavaOptions, type JavaProcess, startJava } from "./java.ts";

/** Dubbo 3.2's Hessian uses reflection, which from Java 17 on needs these, between two Java peers as well. */
const OPENS = ["lang", "math", "util"].map((name) => `--add-opens=java.base/java.${name}=ALL-UNNAMED`);

/** Starts one of the main classes of dunnart.interop.wire. */
export function startPeer(version: DubboVersion, name: string, options: JavaOptions = {}): JavaProcess {
  const jvmFlags = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Xmx512m", ...version === "3.2" ? OPENS : []];
  return startJava(version, `${PACKAGE}.${name}`, { jvmFlags, ...options });
}
