/** From a Java interface to the methods of a contract. */
import { defineService } from "../../../mod.ts";
import { callShapeOf } from "../api/jdk.ts";
import { methodsOf, missingSupertypes } from "../api/members.ts";
import {
  type Classes,
  classRef,
  erasureOf,
  type MethodInfo,
  type ParameterInfo,
  showType,
  simpleName,
  type TypeRef,
} from "../api/model.ts";
import { isCallback } from "../api/services.ts";
import { type Mapper, NOT_IN_JARS, whyUnmappable } from "./mapper.ts";
import { capitalized, unusedName } from "./names.ts";
import type { PlannedMethod, PlannedService, Use } from "./plan.ts";

function canDefine(service: string, key: string): boolean {
  try {
    defineService(service, { [key]: {} });
    return true;
  } catch {
    return false;
  }
}

function signatureOf({ name, parameters, returns, throws }: MethodInfo): string {
  const show = (type: TypeRef): string => showType(type, simpleName);
  const listed = parameters.map(({ name, type }) => name ? `${show(type)} ${name}` : show(type));
  const thrown = throws.length > 0 ? ` throws ${throws.map(show).join(", ")}` : "";
  return `${show(returns)} ${name}(${listed.join(", ")})${thrown}`;
}

function identityOf({ name, parameters }: MethodInfo): string {
  return `${name}(${parameters.map(({ erasure }) => erasure).join()})`;
}

/** The overload with the fewest parameters keeps its name. The others are named by their types: `findByString`. */
function keysOf(methods: readonly MethodInfo[]): Map<MethodInfo, string> {
  const keys = new Map<MethodInfo, string>();
  const taken = new Set(methods.map(({ name }) => name));
  for (const method of methods) {
    const { name, parameters } = method;
    const isShortest = methods.every((other) =>
      other === method || other.name !== name || other.parameters.length > parameters.length
    );
    const types = parameters.map(({ type }) => capitalized(simpleName(erasureOf(type))).replaceAll("[]", "Array"));
    const wanted = isShortest ? name : `${name}By${types.join("And")}`;
    const allowed = canDefine("Service", wanted) ? wanted : `_${wanted}`;
    keys.set(method, allowed === name ? name : unusedName(allowed, taken));
  }
  return keys;
}

function argumentUse(classes: Classes, mapper: Mapper, { type, erasure }: ParameterInfo): Use {
  if (isCallback(classes, erasure)) return { kind: "callback", className: erasure };
  const use = mapper.use(type);
  // `Void` is declared as `Object` is.
  const isErased = erasure !== erasureOf(type) || erasure === "java.lang.Void";
  return isErased ? { kind: "erased", item: use, className: erasure } : use;
}

export function planService(classes: Classes, mapper: Mapper, className: string): PlannedService | string {
  if (!canDefine(className, "method")) return `${className} is left out, since no service can have that name`;
  if (!classes.find(className)) return `${className} is left out, since it ${NOT_IN_JARS}`;
  const problems = missingSupertypes(classes, classRef(className))
    .map((name) => `the methods inherited from ${name} are left out, since it ${NOT_IN_JARS}`);
  // Reflection gives a definition's methods in no fixed order.
  const sorted = methodsOf(classes, className).sort((a, b) => identityOf(a) < identityOf(b) ? -1 : 1);
  const methods: PlannedMethod[] = [];
  for (const [method, key] of keysOf(sorted)) {
    const { parameters, returns, yields, receives } = callShapeOf(method);
    const signature = signatureOf(method);
    const throws: Use[] = [];
    const reason = whyUnmappable(() =>
      methods.push({
        key,
        javaName: method.name,
        signature,
        deprecated: method.deprecated,
        args: parameters.map((parameter) => argumentUse(classes, mapper, parameter)),
        returns: returns && mapper.use(returns),
        yields: yields && mapper.item(yields),
        receives: receives && mapper.item(receives),
        throws,
      })
    );
    if (reason) problems.push(`${signature} is left out, since ${reason}`);
    for (const thrown of reason ? [] : method.throws.map(erasureOf)) {
      const unknown = whyUnmappable(() => throws.push(...mapper.thrown(thrown)));
      if (unknown) problems.push(`an exception of ${signature} has no typed fields, since ${unknown}`);
    }
  }
  return { className, methods, problems };
}
