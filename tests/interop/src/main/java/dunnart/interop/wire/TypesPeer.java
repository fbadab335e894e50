package dunnart.interop.wire;

/**
 * Serves {@link Types} on the first port. Its group "relay" passes each call on to the provider at the second port, so
 * that a test can have a Java consumer send any value.
 */
public class TypesPeer {
    public static void main(String[] args) {
        var application = Peers.application("dubbo", Integer.parseInt(args[0]))
                .service(Peers.service(Types.class, Echo.types(), null))
                .start();
        Types remote = Peers.refer(Types.class, "dubbo://127.0.0.1:" + args[1], reference -> {});
        Peers.service(Types.class, Echo.implement((self, method, values) -> method.invoke(remote, values)), "relay").export();
        System.out.println("ready");
        application.await();
    }
}
