import type { Address } from "../../../mod.ts";
import { type DialOptions, formatAddress, type Link } from "../../../src/adapter.ts";
import { hostPort, quote } from "../../util.ts";
import { encodeMessage, type Head, tokensOf } from "../http/message.ts";
import { socketTransport } from "../sockets/mod.ts";
import { FramedLink } from "./framed_link.ts";
import { acceptKey, readHead } from "./handshake.ts";

function problemWith({ line, headers }: Head, body: Uint8Array, key: string): string | undefined {
  const status = line.replace(/^HTTP\/\S+ /, "");
  if (!/^HTTP\/1\.[1-9] 101\b/.test(line)) {
    const hasText = body.length > 0 && headers.get("content-type")?.startsWith("text/plain");
    const detail = hasText ? `: ${new TextDecoder().decode(body.subarray(0, 200))}` : "";
    const hint = status.startsWith("405") ? "; if its protocol is http, use http://" : "";
    return `the server answered ${quote(status + detail)}${hint}`;
  }
  const upgraded = headers.get("upgrade")?.toLowerCase() === "websocket" &&
    tokensOf(headers.get("connection")).includes("upgrade");
  const addsUnasked = headers.get("sec-websocket-extensions") || headers.get("sec-websocket-protocol");
  const valid = upgraded && !addsUnasked && headers.get("sec-websocket-accept") === acceptKey(key);
  return valid ? undefined : "the server's answer is not a valid WebSocket handshake";
}

export async function connect(address: Address, options: DialOptions): Promise<Link> {
  const { signal } = options;
  // Parsing escapes whatever in the path could break out of the request line.
  const url = new URL(`${address.tls ? "https" : "http"}://${hostPort(address.host, address.port)}`);
  url.pathname = address.path;
  const key = btoa(String.fromCharCode(...crypto.getRandomValues(new Uint8Array(16))));
  const socket = await socketTransport.connect(address, options);
  const hungUp = `the server hung up${address.tls ? "" : "; if it serves TLS, connect with wss://"}`;

  return new Promise((resolve, reject) => {
    const abort = () => fail("");
    function fail(reason: string, cause?: Error): undefined {
      signal.removeEventListener("abort", abort);
      socket.destroy();
      reject(signal.reason ?? new Error(`Cannot connect to ${formatAddress(address)}: ${reason}`, { cause }));
    }
    if (signal.aborted) return abort();
    signal.addEventListener("abort", abort);

    readHead(socket, {
      head(response, rest) {
        const problem = problemWith(response, rest, key);
        if (problem) return fail(problem);
        signal.removeEventListener("abort", abort);
        const link = new FramedLink(socket, "client");
        resolve(link);
        return link;
      },
      malformed: () =>
        fail(
          `the server did not answer in HTTP; check that it serves ${address.tls ? "wss" : "ws, and not TLS (wss)"}`,
        ),
      close: (error) => fail(error?.message.startsWith("TLS") ? error.message : hungUp, error),
    }, "client");
    socket.write(encodeMessage(`GET ${url.pathname}${address.query ?? ""} HTTP/1.1`, [
      ["Host", url.host],
      ["Upgrade", "websocket"],
      ["Connection", "Upgrade"],
      ["Sec-WebSocket-Key", key],
      ["Sec-WebSocket-Version", "13"],
    ]));
  });
}
