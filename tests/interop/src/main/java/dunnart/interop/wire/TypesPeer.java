package dunnart.interop.wire;

import java.lang.reflect.Field;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.Proxy;
import java.util.*;

/**
 * Serves {@link Types} on the first port. Its group "relay" passes each call on to the provider at the second port, so
 * that a test can have a Java consumer send any value.
 */
public class TypesPeer {
    private static Types implement(InvocationHandler handler) {
        return (Types) Proxy.newProxyInstance(Types.class.getClassLoader(), new Class<?>[] {Types.class}, handler);
    }

    static Types echo() {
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

    public static void main(String[] args) {
        var application = Peers.application("dubbo", Integer.parseInt(args[0]))
                .service(Peers.service(Types.class, echo(), null))
                .start();
        Types remote = Peers.refer(Types.class, "dubbo://127.0.0.1:" + args[1], reference -> {});
        Peers.service(Types.class, implement((self, method, values) -> method.invoke(remote, values)), "relay").export();
        System.out.println("ready");
        application.await();
    }
}
