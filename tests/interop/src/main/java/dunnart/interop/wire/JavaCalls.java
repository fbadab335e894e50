package dunnart.interop.wire;

import dunnart.interop.wire.Model.OrderException;
import dunnart.interop.wire.Model.Person;
import java.util.*;
import java.util.concurrent.CopyOnWriteArrayList;
import org.apache.dubbo.rpc.RpcContext;

public class JavaCalls implements Calls {
    private final List<String> notes = new CopyOnWriteArrayList<>();

    public String pick(int value) { return "int " + value; }
    public String pick(long value) { return "long " + value; }
    public String pick(double value) { return "double " + value; }
    public String pick(String value) { return "String " + value; }
    public String pick(String value, Integer other) { return "pair " + value + " " + other; }

    public String greet(String name, boolean loudly, List<String> titles) {
        return String.join(" ", titles) + " " + name + (loudly ? "!" : ".");
    }

    public long add(long a, int b) { return a + b; }
    public String nothing() { return null; }
    public void note(String text) { notes.add(text); }
    public List<String> notes() { return new ArrayList<>(notes); }
    public byte[] bytes(int length) { return new byte[length]; }
    public int measure(byte[] bytes) { return bytes.length; }

    public Person older(Person person) {
        person.age++;
        return person;
    }

    public Map<String, String> context() {
        RpcContext.getServerContext().setAttachment("served-by", "java");
        Map<String, String> seen = new HashMap<>(RpcContext.getContext().getAttachments());
        seen.put("application", seen.get("remote.application"));
        seen.put("address", RpcContext.getContext().getRemoteAddressString());
        return seen;
    }

    public void fail(String kind) throws OrderException {
        RpcContext.getServerContext().setAttachment("failed", kind);
        switch (kind) {
            case "declared":
                OrderException declared = new OrderException("out of stock");
                declared.code = 42;
                declared.order = "A-1";
                throw declared;
            case "unlisted":
                throw new ArithmeticException("by zero");
            case "foreign":
                // From another jar than the interface, so Dubbo wraps it.
                throw new io.netty.channel.ChannelException("two\nlines");
            default:
                throw new IllegalArgumentException("bad \u53c2\u6570", new IllegalStateException("the cause"));
        }
    }

    public int sleep(int ms) {
        try {
            Thread.sleep(ms);
        } catch (InterruptedException e) {
            throw new IllegalStateException(e);
        }
        return ms;
    }
}
