/** This machine's first IPv4 address that others can reach, if the runtime will tell. On Deno it needs `--allow-sys`. */
export function externalHost(): string | undefined {
  try {
    const interfaces = globalThis.process.getBuiltinModule("node:os").networkInterfaces();
    // Container bridges come last: only their own containers can reach them.
    const isBridge = (name: string): number => Number(/^(docker|br-|veth|virbr|cni)/.test(name));
    return Object.keys(interfaces).sort((a, b) => isBridge(a) - isBridge(b)).flatMap((name) => interfaces[name] ?? [])
      .find(({ family, internal, address }) => family === "IPv4" && !internal && !address.startsWith("169.254."))
      ?.address;
  } catch {
    return undefined;
  }
}
