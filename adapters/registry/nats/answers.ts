/** What JetStream's JSON API answers. */
import { quote } from "../../util.ts";
import { NatsFailure } from "./failure.ts";

/** JetStream's error codes. */
export const NO_PEERS = 10005;
export const NO_MESSAGE = 10037;
export const NAME_IN_USE = 10058;
export const SUBJECTS_OVERLAP = 10065;
export const TOO_MANY_CONSUMERS = 10026;
const NO_LEADER = 10008;
const NO_STREAM = 10059;
export const NOT_CLUSTERED = 10074;
const DISABLED = [10039, 10076];
const OUT_OF_STORAGE = [10028, 10047];

export interface StreamInfo {
  config: { num_replicas: number };
  state: { last_seq: number };
  cluster?: { name?: string; leader?: string };
}

export function parseAnswer<Answer>(text: string): Answer {
  let answer;
  try {
    answer = Object(JSON.parse(text));
  } catch {
    throw new NatsFailure("passing", "something other than JetStream answered");
  }
  if (!answer.error) return answer;
  const { code, err_code: errorCode, description } = answer.error;
  const message = `JetStream said ${quote(String(description))}`;
  if (errorCode === NO_STREAM) throw new NatsFailure("missing", "the bucket does not exist", errorCode);
  if (DISABLED.includes(errorCode)) throw new NatsFailure("disabled", message, errorCode);
  const isBadRequest = code === 400 && errorCode !== NO_PEERS;
  const lasting = isBadRequest || errorCode === NOT_CLUSTERED || OUT_OF_STORAGE.includes(errorCode);
  throw new NatsFailure(lasting ? "refused" : "passing", message, errorCode);
}

export function fromBase64(text = ""): string {
  return new TextDecoder("utf-8", { ignoreBOM: true }).decode(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)));
}

export function isLeaderless({ cluster }: StreamInfo): boolean {
  return cluster !== undefined && !cluster.leader;
}

/** Whether a request failed as it does on a node that is cut from its cluster: with no answer, or with no leader. */
export function suggestsIsolation(error: unknown): boolean {
  return error instanceof NatsFailure && error.kind === "passing" && (error.errorCode ?? NO_LEADER) === NO_LEADER;
}
