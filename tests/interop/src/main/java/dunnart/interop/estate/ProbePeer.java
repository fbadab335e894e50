package dunnart.interop.estate;

import java.lang.reflect.Field;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** Serves {@link Probe} on a port, and lists it in a registry, which also gets its definition. */
public class ProbePeer implements Probe {
    private final Map<String, Probe> remotes = new ConcurrentHashMap<>();

    public static void main(String[] args) throws Exception {
        Estate.listenOn(Integer.parseInt(args[0]));
        Estate.export(Probe.class, new ProbePeer(), service -> service.setRegistry(Estate.registry(args[1])));
        System.out.println("ready");
        Thread.currentThread().join();
    }

    public String inspect(String name, Both both) {
        Object owner = both.holder != null ? both.holder : both.everything;
        try {
            Field field = owner.getClass().getField(name);
            Object value = field.get(owner);
            if (value == null) return "lost";
            if (!field.getType().isPrimitive() && !field.getType().isInstance(value)) return "corrupt " + value.getClass();
            return "holds " + Describe.of(value);
        } catch (ReflectiveOperationException e) {
            throw new IllegalStateException(e);
        }
    }

    public String fetch(String name, String address) {
        Probe remote = remotes.computeIfAbsent(address, key -> Estate.refer(Probe.class, key, it -> it.setRetries(0)));
        try {
            return inspect(name, remote.give());
        } catch (RuntimeException e) {
            return "refused " + e.getMessage();
        }
    }

    public Both give() {
        return new Both();
    }
}
