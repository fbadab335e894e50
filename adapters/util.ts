/**
 * Small helpers that know nothing of Dunnart, shared by the core and the adapters. They are no part of the API: an
 * adapter outside this package writes its own, or takes them from a library.
 */
export { Accepted } from "../src/util/accepted.ts";
export { readUint32, tooLarge } from "../src/util/bytes.ts";
export { type Deferred, deferred, ignore } from "../src/util/deferred.ts";
export { SharedTimer } from "../src/util/shared_timer.ts";
export { closest, suggest } from "../src/util/suggest.ts";
export { Tally } from "../src/util/tally.ts";
export { ItemReader, type Step } from "../src/util/item_reader.ts";
export { hostPort } from "../src/util/host_port.ts";
export { isSecret, maskAddress, messageOf, quote, splitNames } from "../src/util/text.ts";
export { throttledWarning } from "../src/util/throttled_log.ts";
export { backoff, LONGEST_DELAY, now, sleep, type Timer, within } from "../src/util/time.ts";
export { TokenBucket } from "../src/util/token_bucket.ts";
export * from "../src/util/values.ts";
