import { java } from "../../../adapters/java/types/mod.ts";
import { defineService } from "../../../mod.ts";
import { freePort } from "../../support/wait.ts";
import { type DubboVersion, startJava } from "../support/java.ts";

export const ESTATE = "dunnart.interop.estate";

const [TEXT, ANY] = [java.string(), java.any()];

export const Driver = defineService(`${ESTATE}.Driver`, {
  matrix: { args: [TEXT], returns: java.record(TEXT) },
  call: { args: [TEXT, TEXT, ANY], returns: TEXT },
  invoke: { args: [TEXT, TEXT, TEXT, ANY], returns: TEXT },
  feed: { args: [TEXT], returns: TEXT },
  register: { args: [TEXT] },
});

/** Starts `EstatePeer`. Its group "relay" passes calls on to `relayPort`. */
export async function startEstate(version: DubboVersion, relayPort?: number | string) {
  await using cleanup = new AsyncDisposableStack();
  const port = freePort();
  const args = [port, relayPort ?? []].flat().map(String);
  const peer = cleanup.use(startJava(version, `${ESTATE}.EstatePeer`, { args }));
  await peer.waitFor(/^ready/m);
  cleanup.move();
  return { ...peer, url: `dubbo://127.0.0.1:${port}` };
}
