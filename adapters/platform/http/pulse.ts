// Signs of life on the connection of a call that has no timeout, which a ping on another connection cannot give. They
// are interim responses. Some proxies mishandle those, so they are asked for in `Connection`, of the next hop alone.
import { type HeaderList, type HeaderMap, tokensOf } from "./message.ts";

const PULSE_HEADER = "dunnart-pulse";
/** The least time between pulses, in ms. */
export const SHORTEST_PULSE = 50;
export const PULSE_STATUS = 102;

export function askForPulses(interval: number): HeaderList {
  return [["connection", `keep-alive, ${PULSE_HEADER}`], [PULSE_HEADER, `${Math.ceil(interval)}`]];
}

/** The ms between the pulses that a request asks of us, if it does. */
export function pulseInterval(headers: HeaderMap): number | undefined {
  const interval = headers.get(PULSE_HEADER);
  if (interval === undefined || !/^\d{1,10}$/.test(interval)) return;
  const isForUs = tokensOf(headers.get("connection")).includes(PULSE_HEADER);
  return isForUs ? Math.max(SHORTEST_PULSE, Number(interval)) : undefined;
}
