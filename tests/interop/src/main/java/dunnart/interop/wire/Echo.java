package dunnart.interop.wire;

import java.lang.reflect.Field;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.Proxy;
import java.util.*;

/** Implements {@link Types}. */
public final class Echo {
    public static Types implement(InvocationHandler handler) {
        return (Types) Proxy.newProxyInstance(Types.class.getClassLoader(), new Class<?>[] {Types.class}, handler);
    }

    public static Types types() {
        return implement((self, method, args) -> {
            if (method.getDeclaringClass() == Object.class) return method.invoke(Types.class, args);
            if (!method.getName().equals("print")) return args[0];
            Map<String, String> printed = new HashMap<>();
            for (Field field : args[0].getClass().getFields()) {
                Object value = field.get(args[0]);
                String text = Arrays.deepToString(new Object[] {value instanceof Date date ? date.getTime() : value});
                printed.put(field.getName(), text.substring(1, text.length() - 1));
            }
            return printed;
        });
    }
}
