import { PACKAGE } from "../../dubbo/model.ts";
import { type DubboVersion, type JavaOptions, type JavaProcess, startJava } from "./java.ts";

/** Starts one of the main classes of dunnart.interop.wire. */
export function startPeer(version: DubboVersion, name: string, options?: JavaOptions): JavaProcess {
  return startJava(version, `${PACKAGE}.${name}`, options);
}
