/** What annotations say of null. Many libraries define them, so they are known by their simple names. */
import { type Nullness, simpleName, type TypeRef } from "../api/model.ts";
import type { Annotation, TypeAnnotation } from "./annotations.ts";

const NON_NULL = new Set(["NonNull", "Nonnull", "NotNull", "NotBlank", "NotEmpty"]);
const NULLABLE = new Set(["Nullable", "CheckForNull"]);
/** With one of these, as in `@NotNull(groups = Update.class)`, a value is only sometimes required. */
const CONDITIONS = new Set(["groups", "when"]);

type Place = "field" | "parameter" | "result";

/** Annotations of a method, class or package that make the outermost type of these places non-null. */
const DEFAULTS = new Map<string, readonly Place[]>([
  ["ParametersAreNonnullByDefault", ["parameter"]],
  ["NonNullApi", ["parameter", "result"]],
  ["NonNullFields", ["field"]],
]);

const INTO_ARRAY = 0, INTO_ARGUMENT = 3;

function nullnessOf({ className, elements }: Annotation): Nullness {
  const name = simpleName(className);
  if (NULLABLE.has(name)) return "nullable";
  if (NON_NULL.has(name)) return elements.some((element) => CONDITIONS.has(element)) ? "nullable" : "nonNull";
}

function partAt(root: TypeRef, path: Uint8Array): TypeRef | undefined {
  let type: TypeRef | undefined = root;
  // The other steps lead to a wildcard's bound or an inner class, which have no part of their own here.
  for (let i = 0; type && i < path.length; i += 2) {
    if (path[i] === INTO_ARRAY) type = type.kind === "array" ? type.item : undefined;
    if (path[i] === INTO_ARGUMENT) type = type?.kind === "class" ? type.args[path[i + 1]] : undefined;
  }
  return type;
}

function markAllNonNull(type: TypeRef): void {
  // `Object` may stand for a wildcard, which takes null.
  if (type.kind === "class" && type.name === "java.lang.Object") return;
  type.nullness = "nonNull";
  if (type.kind === "array") markAllNonNull(type.item);
  if (type.kind === "class") type.args.forEach(markAllNonNull);
}

/** Sets `nullness` in a type that has just been parsed. `scope` names the annotations around it, innermost first. */
export function markNullness(
  type: TypeRef,
  place: Place,
  scope: readonly string[],
  declared: readonly Annotation[],
  onType: readonly TypeAnnotation[],
): TypeRef {
  const around = scope.map(simpleName);
  if (around.find((name) => name === "NullMarked" || name === "NullUnmarked") === "NullMarked") markAllNonNull(type);
  if (around.some((name) => DEFAULTS.get(name)?.includes(place))) type.nullness = "nonNull";
  for (const annotation of declared) type.nullness = nullnessOf(annotation) ?? type.nullness;
  for (const annotation of onType) {
    // `@NotNull String[]` is recorded for the items too, though its author meant the array.
    const isRepeat = type.kind === "array" && declared.some(({ className }) => className === annotation.className);
    const part = isRepeat ? undefined : partAt(type, annotation.path);
    if (part) part.nullness = nullnessOf(annotation) ?? part.nullness;
  }
  return type;
}
