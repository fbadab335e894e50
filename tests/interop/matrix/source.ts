import { ROWS } from "./rows.ts";

/** The Java interface that has each row as an argument, a result, a field and an exception's field. */
export function matrixSource(): string {
  const each = (line: (row: typeof ROWS[number]) => string) => ROWS.map(line).join("\n");
  const fields = each(({ name, javaType }) => `public ${javaType} ${name};`);
  return `package dunnart.interop.estate;

import java.math.*;
import java.time.*;
import java.util.*;
import java.util.concurrent.*;
import java.util.concurrent.atomic.*;

public interface Matrix {
${each(({ name, javaType }) => `${javaType} ${name}(${javaType} value);`)}
Holder hold(String row, Holder holder);
Holder share(String row, Holder holder);
Object sample(String row);
void fail(String row) throws Failure;

enum Role { ADMIN, GUEST, OWNER }

class Holder implements java.io.Serializable {
public List<List<String>> sharedBefore;
${fields}
public List<List<String>> sharedAfter;
}

class Failure extends Exception {
${fields}
}

class Samples {
static <T> T with(T value, java.util.function.Consumer<T> change) { change.accept(value); return value; }
${each(({ name, javaType, javaValue }) => `public static final ${javaType} ${name} = ${javaValue};`)}
}
}
`;
}
