package dunnart.interop.estate;

import dunnart.interop.estate.Matrix.*;
import java.lang.invoke.MethodType;
import java.lang.reflect.*;
import java.util.*;
import java.util.concurrent.Callable;

/** Both ends of {@link Matrix}. Each sends Java's sample of a row, and checks what it receives against that. */
final class JavaMatrix {
    private static Object sample(String row) throws Exception {
        return Samples.class.getField(row).get(null);
    }

    private static <T> T filled(T holder, String row) throws Exception {
        holder.getClass().getField(row).set(holder, sample(row));
        return holder;
    }

    private static void check(String row, Object value) throws Exception {
        // Hessian can put any object in any field, so the class is checked before the value is used.
        Class<?> declared = MethodType.methodType(Samples.class.getField(row).getType()).wrap().returnType();
        if (!declared.isInstance(value)) throw new IllegalStateException("got a " + (value == null ? null : value.getClass()));
        if (!Describe.of(value).equals(Describe.of(sample(row)))) throw new IllegalStateException("got " + Describe.of(value));
    }

    private static void checkField(String row, Object holder) throws Exception {
        check(row, holder.getClass().getField(row).get(holder));
    }

    /** A reference is a count of the objects before it, so it shows whether both ends count the row's value alike. */
    private static Holder sharing(String row) throws Exception {
        Holder holder = filled(new Holder(), row);
        List<String> before = new ArrayList<>(List.of("before")), after = new ArrayList<>(List.of("after"));
        holder.sharedBefore = new ArrayList<>(List.of(before, before));
        holder.sharedAfter = new ArrayList<>(List.of(after, after));
        return holder;
    }

    private static void checkShared(Holder holder) {
        String shared = holder.sharedBefore + " " + holder.sharedAfter;
        if (!shared.equals("[[before], [before]] [[after], [after]]")) throw new IllegalStateException("got " + shared);
    }

    static Matrix provider() {
        return (Matrix) Proxy.newProxyInstance(Matrix.class.getClassLoader(), new Class<?>[] {Matrix.class}, (self, method, args) -> {
            if (method.getDeclaringClass() == Object.class) return method.invoke(Matrix.class, args);
            if (method.getName().equals("fail")) throw filled(new Failure(), (String) args[0]);
            if (method.getName().equals("sample")) return sample((String) args[0]);
            if (method.getName().equals("share")) {
                checkShared((Holder) args[1]);
                return sharing((String) args[0]);
            }
            if (method.getName().equals("hold")) {
                checkField((String) args[0], args[1]);
                return filled(new Holder(), (String) args[0]);
            }
            check(method.getName(), args[0]);
            return sample(method.getName());
        });
    }

    private static void attempt(Map<String, String> failures, String cell, Callable<?> call) {
        try {
            call.call();
        } catch (Throwable e) {
            String text = String.valueOf(e instanceof InvocationTargetException ? e.getCause() : e);
            failures.put(cell, text.substring(Math.max(0, text.length() - 300)));
        }
    }

    /** Tries every cell on a provider, and gives the reason for each that failed. */
    static Map<String, String> failures(Matrix remote) {
        Map<String, String> failures = new HashMap<>();
        for (Field field : Samples.class.getFields()) {
            String row = field.getName();
            attempt(failures, row + " argument", () -> {
                check(row, Matrix.class.getMethod(row, field.getType()).invoke(remote, new Object[] {sample(row)}));
                return null;
            });
            attempt(failures, row + " field", () -> {
                checkField(row, remote.hold(row, filled(new Holder(), row)));
                return null;
            });
            attempt(failures, row + " references", () -> {
                checkShared(remote.share(row, sharing(row)));
                return null;
            });
            attempt(failures, row + " exception", () -> {
                try {
                    remote.fail(row);
                } catch (Failure thrown) {
                    checkField(row, thrown);
                    return null;
                }
                throw new IllegalStateException("it returned");
            });
        }
        return failures;
    }
}
