package dunnart.interop.wire;

/** Serves {@link Calls} and {@link Types} over Triple on the given port. */
public class TriplePeer {
    public static void main(String[] args) {
        var guarded = Peers.service(Calls.class, new JavaCalls(), "guarded");
        guarded.setToken("open-sesame");
        var application = Peers.application("tri", Integer.parseInt(args[0]))
                .service(Peers.service(Calls.class, new JavaCalls(), null))
                .service(guarded)
                .service(Peers.service(Types.class, Echo.types(), null))
                .start();
        System.out.println("ready");
        application.await();
    }
}
