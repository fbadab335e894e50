package dunnart.interop.estate;

import java.math.BigDecimal;
import java.util.*;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.dubbo.config.*;

public class JavaFeed implements Feed {
    private final Map<String, Listener> listeners = new ConcurrentHashMap<>();

    static void configure(ServiceConfig<Feed> service) {
        service.setGroup("feeds");
        service.setCallbacks(2);
        service.setTimeout(60_000);
        service.setMethods(List.of(withCallback("watch", true), withCallback("unwatch", false)));
    }

    private static MethodConfig withCallback(String name, boolean callback) {
        ArgumentConfig argument = new ArgumentConfig();
        argument.setIndex(1);
        argument.setCallback(callback);
        MethodConfig method = new MethodConfig();
        method.setName(name);
        method.setArguments(List.of(argument));
        return method;
    }

    /** A consumer's use of a feed, from start to end. */
    static String use(Feed feed) {
        Listener listener = (text, amount) -> {
            if (text.equals("fail")) throw new IllegalStateException("it broke");
            return text.length() + amount.scale();
        };
        feed.watch("java", listener);
        return String.join("; ", feed.push("java", "abc"), feed.push("java", "fail"),
                "" + feed.unwatch("java", listener), feed.push("java", "abc"));
    }

    public void watch(String key, Listener listener) {
        listeners.put(key, listener);
    }

    public boolean unwatch(String key, Listener listener) {
        return listeners.get(key) == listener;
    }

    public String push(String key, String text) {
        try {
            return "gave " + listeners.get(key).changed(text, new BigDecimal("1.50"));
        } catch (RuntimeException e) {
            return "threw " + e.getMessage();
        }
    }
}
