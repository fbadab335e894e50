/** Tells which interfaces in a jar are services, which nothing in an API jar says outright. */
import { callShapeOf, isSerializable } from "./jdk.ts";
import { descendantsOf, methodsOf } from "./members.ts";
import { type Classes, type ClassInfo, classRef } from "./model.ts";

const DUBBO_ANNOTATION = /^(?:org\.apache|com\.alibaba)\.dubbo\.config\.annotation\.(?:Dubbo)?(Service|Reference)$/;

function isMarked(annotations: readonly string[], as: "Service" | "Reference"): boolean {
  return annotations.some((name) => DUBBO_ANNOTATION.exec(name)?.[1] === as);
}

/** The interfaces that a class serves or calls by Dubbo's annotations. */
function annotatedIn({ annotations, interfaces, fields }: ClassInfo): string[] {
  const served = isMarked(annotations, "Service") ? interfaces : [];
  const called = fields.filter(({ annotations }) => isMarked(annotations, "Reference")).map(({ type }) => type);
  return [...served, ...called].flatMap((type) => type.kind === "class" ? type.name : []);
}

function looksLikeService(classes: Classes, { name, kind, isPublic, typeParameters }: ClassInfo): boolean {
  if (kind !== "interface" || !isPublic || methodsOf(classes, name).length === 0) return false;
  const below = descendantsOf(classes, name);
  const isTemplate = typeParameters.length > 0 && below.some(({ kind }) => kind === "interface");
  const implementations = below.filter(({ kind }) => kind !== "interface");
  const describesData = implementations.length > 0 && !/(Service|Facade|Api)$/.test(name) &&
    implementations.every((info) => isSerializable(classes, classRef(info.name)));
  return !isTemplate && !describesData;
}

/** In an application, those that Dubbo's annotations name. In an API, every public interface that could be one. */
export function findServices(classes: Classes, own: readonly ClassInfo[]): string[] {
  const annotated = own.flatMap(annotatedIn).filter((name) => !name.startsWith("java."));
  if (annotated.length > 0) return [...new Set(annotated)].sort();
  return own.filter((info) => looksLikeService(classes, info)).map(({ name }) => name);
}

/** An interface that looks like a listener, and that no value could be sent for. */
function isListener(classes: Classes, name: string): boolean {
  const info = classes.find(name);
  if (info?.kind !== "interface" || !/^[\w$.]{1,255}$/.test(name)) return false;
  if ([info, ...descendantsOf(classes, name)].some((it) => isSerializable(classes, classRef(it.name)))) return false;
  const methods = methodsOf(classes, name).map(callShapeOf);
  return methods.length > 0 && (/(Listener|Callback)$/.test(name) || methods.every(({ returns }) => !returns));
}

/** Only a provider's settings say that an argument is a callback, so it is judged by its interface. */
export function isCallback(classes: Classes, name: string): boolean {
  // A callback's own methods can have no stream or callback.
  return isListener(classes, name) &&
    methodsOf(classes, name).map(callShapeOf).every(({ yields, parameters }) =>
      !yields && !parameters.some(({ erasure }) => isListener(classes, erasure))
    );
}
