import { type CallSender, createProxy } from "../../invoker/proxy.ts";
import { refusal } from "../../service/error.ts";
import { serviceId } from "../../service/method.ts";
import { consoleLogger } from "../../util/logger.ts";

/** A proxy that a container can inject before the application starts. `running` gives the reference while it runs. */
export function earlyProxy(
  { contract, generic }: Pick<CallSender, "contract" | "generic">,
  running: () => CallSender | undefined,
): object {
  return createProxy({
    contract,
    generic,
    get id() {
      return running()?.id ?? serviceId(contract.name);
    },
    get log() {
      return running()?.log ?? consoleLogger;
    },
    send(call) {
      const reference = running();
      if (reference) return reference.send(call);
      const error = refusal("unavailable", `The reference to ${contract.name} is not running: await start() first`);
      call.release(error);
      return Promise.reject(error);
    },
  });
}
