package dunnart.interop.tri;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.sun.net.httpserver.*;
import java.io.IOException;
import java.net.*;
import java.util.*;
import java.util.concurrent.*;
import org.apache.dubbo.config.*;
import org.apache.dubbo.config.bootstrap.DubboBootstrap;
import org.apache.dubbo.rpc.model.FrameworkModel;

/** Hosts providers and consumers of {@link Orders} and {@link Texts} on `tri`, as tests/interop/tri/peer.ts asks. */
public class TriPeer {
    private static final Map<String, JavaConsumer> consumers = new ConcurrentHashMap<>();

    public static void main(String[] args) throws IOException {
        HttpServer server = HttpServer.create(new InetSocketAddress("127.0.0.1", 0), 0);
        server.setExecutor(Executors.newCachedThreadPool());
        server.createContext("/", TriPeer::answer);
        server.start();
        System.out.println("Commands on port " + server.getAddress().getPort() + ".");
    }

    private static void answer(HttpExchange exchange) throws IOException {
        Properties options = new Properties();
        options.load(exchange.getRequestBody());
        try (exchange) {
            byte[] reply;
            try {
                reply = run(exchange.getRequestURI().getPath().substring(1), options).getBytes(UTF_8);
                exchange.sendResponseHeaders(200, 0);
            } catch (Throwable error) {
                reply = error.toString().getBytes(UTF_8);
                exchange.sendResponseHeaders(500, 0);
            }
            exchange.getResponseBody().write(reply);
        }
    }

    private static String run(String command, Properties options) throws InterruptedException {
        String name = options.getProperty("name");
        if (command.equals("provider")) {
            var services = new JavaServices();
            application(options).protocol(new ProtocolConfig("tri", Integer.parseInt(options.getProperty("port"))))
                    .service(service(Orders.class, services, options))
                    .service(service(Texts.class, services, options))
                    .start();
        } else if (command.equals("consumer")) {
            ReferenceConfig<Orders> orders = reference(Orders.class, options);
            ReferenceConfig<Texts> texts = reference(Texts.class, options);
            ReferenceConfig<org.apache.dubbo.rpc.service.GenericService> generic = reference(Orders.class, options);
            generic.setGeneric("true");
            application(options).reference(orders).reference(texts).reference(generic).start();
            consumers.put(name, new JavaConsumer(orders.get(), texts.get(), generic.get()));
        } else return consumers.get(name).call(command, options.getProperty("argument"));
        return "started";
    }

    /** Whatever the options leave out stays at Dubbo's default. */
    private static DubboBootstrap application(Properties options) {
        ApplicationConfig application = new ApplicationConfig(options.getProperty("name"));
        application.setRegisterMode(options.getProperty("registerMode"));
        RegistryConfig registry = new RegistryConfig(options.getProperty("registry", "N/A"));
        registry.setTimeout(60_000);
        // On tri, Hessian checks classes against what the default framework allows.
        return DubboBootstrap.newInstance(FrameworkModel.defaultModel()).application(application).registry(registry);
    }

    private static <T> ServiceConfig<T> service(Class<T> type, T implementation, Properties options) {
        ServiceConfig<T> service = new ServiceConfig<>();
        service.setInterface(type);
        service.setRef(implementation);
        service.setVersion("1.0.0");
        service.setGroup(options.getProperty("group"));
        return service;
    }

    private static <T> ReferenceConfig<T> reference(Class<?> type, Properties options) {
        ReferenceConfig<T> reference = new ReferenceConfig<>();
        reference.setInterface(type);
        reference.setVersion("1.0.0");
        reference.setGroup(options.getProperty("group"));
        reference.setUrl(options.getProperty("url"));
        reference.setScope("remote");
        reference.setTimeout(30_000);
        if (options.containsKey("retries")) reference.setRetries(Integer.parseInt(options.getProperty("retries")));
        if (options.containsKey("migrationStep")) {
            reference.setParameters(new HashMap<>(Map.of("migration.step", options.getProperty("migrationStep"))));
        }
        return reference;
    }
}
