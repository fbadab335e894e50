package dunnart.interop.wire;

import dunnart.interop.wire.Model.OrderException;
import dunnart.interop.wire.Model.Person;
import java.util.List;
import java.util.Map;

public interface Calls {
    String pick(int value);
    String pick(long value);
    String pick(double value);
    String pick(String value);
    String pick(String value, Integer other);

    String greet(String name, boolean loudly, List<String> titles);
    long add(long a, int b);
    Person older(Person person);
    String nothing();

    /** Gives the caller's attachments, and sends one back. */
    Map<String, String> context();

    void note(String text);
    List<String> notes();

    void fail(String kind) throws OrderException;
    int sleep(int ms);
    byte[] bytes(int length);
    int measure(byte[] bytes);
}
