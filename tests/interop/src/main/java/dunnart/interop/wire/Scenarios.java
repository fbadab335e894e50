package dunnart.interop.wire;

import java.util.List;

/** Lets a test make the Java peer act as a consumer. */
public interface Scenarios {
    /** Runs a scenario against the providers at `url`, and gives what the Java caller saw. */
    List<String> run(String scenario, String url);
}
