package dunnart.interop.estate;

import java.util.Map;

/** Lets a test make the Java peer act as a consumer of the provider, or of the registry, at an address. */
public interface Driver {
    /** The cells of {@link Matrix} that failed, with the reason. */
    Map<String, String> matrix(String address);

    /** Calls a method of {@link Accounts}, and tells what the caller saw. */
    String call(String address, String method, Object argument);

    /** The same through `$invoke`. */
    String invoke(String address, String method, String type, Object argument);

    /** Passes a callback to the {@link Feed} there, has it called, and releases it. */
    String feed(String address);

    /** Lists {@link Accounts} in a registry, under the group "java". */
    void register(String registry);
}
