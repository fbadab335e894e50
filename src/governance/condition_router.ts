import { javaText } from "../cluster/hash_ring.ts";
import type { Endpoint, Router } from "../ports/cluster.ts";
import { pickWeighted } from "../cluster/weighted.ts";
import type { Call } from "../invoker/call.ts";
import { satisfies, type Term } from "./condition.ts";
import type { Condition } from "./condition_rule.ts";
import { type Lookup, providerLookup } from "./subjects.ts";

/** Arguments can steer calls through any subset of the conditions, so the outcomes kept need a bound. */
const MAX_OUTCOMES = 4096;

type Outcome = readonly { readonly endpoints: readonly Endpoint[]; readonly weight: number }[];

function isAboutCall({ key, argument, attachment }: Term): boolean {
  return argument !== undefined || attachment !== undefined || key === "method" || key === "methods";
}

function valueIn({ args, sent, method }: Call, { argument, attachment }: Term): string | undefined {
  if (argument !== undefined) return argument < args.length ? javaText(args[argument]) : undefined;
  if (attachment !== undefined) return sent && Object.hasOwn(sent, attachment) ? sent[attachment] : undefined;
  return method.javaName;
}

/** Applies conditions one after another. Only the call's side is tested for each call. */
export function conditionRouter(conditions: readonly Condition[], consumer: Lookup): Router {
  const steps = conditions
    .filter(({ when }) => when.every((term) => isAboutCall(term) || satisfies(term, consumer(term.key), consumer)))
    .map((condition) => ({
      ...condition,
      when: condition.when.filter(isAboutCall),
      outcomes: new WeakMap<object, Outcome>(),
    }));
  let kept = 0;

  function narrow(step: typeof steps[number], all: readonly Endpoint[]): Outcome {
    const outcome = step.destinations.map(({ terms, weight }) => {
      const endpoints = all.filter(({ provider }) => {
        const lookup = providerLookup(provider);
        return terms.every((term) => satisfies(term, lookup(term.key), consumer));
      });
      return { endpoints: endpoints.length === all.length ? all : endpoints, weight };
    }).filter(({ endpoints }) => endpoints.length);
    const blocksIfUnmet = step.force || step.destinations.length === 0;
    if (outcome.length === 0) outcome.push({ endpoints: blocksIfUnmet ? [] : all, weight: 1 });
    kept += outcome.length;
    if (kept > MAX_OUTCOMES) {
      for (const other of steps) other.outcomes = new WeakMap();
      kept = outcome.length;
    }
    step.outcomes.set(all, outcome);
    return outcome;
  }

  return (endpoints, call) => {
    for (const step of steps) {
      if (!endpoints.length) break;
      if (!step.when.every((term) => satisfies(term, valueIn(call as Call, term), consumer))) continue;
      const outcome = step.outcomes.get(endpoints) ?? narrow(step, endpoints);
      endpoints = (outcome.length === 1 ? outcome[0] : pickWeighted(outcome)).endpoints;
    }
    return endpoints;
  };
}
