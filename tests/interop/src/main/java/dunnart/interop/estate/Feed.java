package dunnart.interop.estate;

import java.math.BigDecimal;

/** Takes callbacks. The service of tests/dubbo/feed.ts. */
public interface Feed {
    void watch(String key, Listener listener);

    /** Tells whether that listener was the one watching. It stays listed, so that `push` can try it. */
    boolean unwatch(String key, Listener listener);

    /** Calls the key's listener, and tells what came of it. */
    String push(String key, String text);

    interface Listener {
        long changed(String text, BigDecimal amount);
    }
}
