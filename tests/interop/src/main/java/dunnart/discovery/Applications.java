package dunnart.discovery;

import com.example.DemoService;
import com.example.FooService;
import com.example.Provider;
import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.URLDecoder;
import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executors;
import org.apache.dubbo.common.utils.JsonUtils;
import org.apache.dubbo.config.ApplicationConfig;
import org.apache.dubbo.config.ConfigCenterConfig;
import org.apache.dubbo.config.MetadataReportConfig;
import org.apache.dubbo.config.ProtocolConfig;
import org.apache.dubbo.config.ReferenceConfig;
import org.apache.dubbo.config.RegistryConfig;
import org.apache.dubbo.config.ServiceConfig;
import org.apache.dubbo.config.bootstrap.DubboBootstrap;
import org.apache.dubbo.metadata.definition.model.FullServiceDefinition;
import org.apache.dubbo.qos.command.impl.Offline;
import org.apache.dubbo.rpc.model.FrameworkModel;

/** Starts, calls and stops whole Dubbo applications on request, so that one JVM serves many tests. */
public class Applications {
    private static final Map<String, DubboBootstrap> running = new ConcurrentHashMap<>();

    public static void main(String[] args) throws IOException {
        System.setProperty("sun.net.httpserver.nodelay", "true");
        HttpServer server = HttpServer.create(new InetSocketAddress("127.0.0.1", 0), 0);
        server.setExecutor(Executors.newCachedThreadPool());
        server.createContext("/", Applications::handle);
        server.start();
        System.out.println("Commands on port " + server.getAddress().getPort() + ".");
    }

    private static void handle(HttpExchange exchange) throws IOException {
        Map<String, String> options = new HashMap<>();
        for (String pair : exchange.getRequestURI().getRawQuery().split("&")) {
            String[] parts = pair.split("=", 2);
            options.put(parts[0], URLDecoder.decode(parts[1], StandardCharsets.UTF_8));
        }
        int status = 200;
        String reply;
        try {
            reply = run(exchange.getRequestURI().getPath(), options);
        } catch (Throwable error) {
            status = 500;
            reply = error.toString();
        }
        byte[] body = reply.getBytes(StandardCharsets.UTF_8);
        exchange.sendResponseHeaders(status, body.length);
        exchange.getResponseBody().write(body);
        exchange.close();
    }

    private static String run(String command, Map<String, String> options) {
        String name = options.get("name");
        switch (command) {
            case "/provider":
                DubboBootstrap provider = application(options);
                int port = Integer.parseInt(options.getOrDefault("port", "12345"));
                for (String protocol : options.getOrDefault("protocols", "dubbo").split(",")) {
                    provider.protocol(new ProtocolConfig(protocol, port++));
                }
                provider
                        .service(service(DemoService.class, options))
                        .service(service(FooService.class, options))
                        .start();
                return "started";
            case "/consumer":
                application(options)
                        .reference(reference(DemoService.class, options))
                        .reference(reference(FooService.class, options))
                        .start();
                return "started";
            case "/sayHello":
                return running.get(name).getCache().get(DemoService.class).sayHello("Dubbo");
            case "/greeting":
                return running.get(name).getCache().get(FooService.class).greeting("Dubbo");
            case "/offline":
                return new Offline(running.get(name).getApplicationModel().getFrameworkModel()).execute(null, null);
            case "/definition":
                return JsonUtils.<FullServiceDefinition>toJavaObject(options.get("json"), FullServiceDefinition.class)
                        .getMethods().stream()
                        .map(m -> m.getReturnType() + " " + m.getName() + "(" + String.join(",", m.getParameterTypes()) + ")")
                        .toList()
                        .toString();
            case "/stop":
                DubboBootstrap bootstrap = running.remove(name);
                bootstrap.stop();
                // The port belongs to the framework.
                bootstrap.getApplicationModel().getFrameworkModel().destroy();
                return "stopped";
            default:
                throw new IllegalArgumentException("No such command: " + command);
        }
    }

    /** Whatever the options leave out stays at Dubbo's default. */
    private static DubboBootstrap application(Map<String, String> options) {
        ApplicationConfig application = new ApplicationConfig(options.get("name"));
        if (options.containsKey("registerMode")) application.setRegisterMode(options.get("registerMode"));
        if (options.containsKey("metadataType")) application.setMetadataType(options.get("metadataType"));
        RegistryConfig registry = new RegistryConfig(options.get("registry"));
        if (options.containsKey("group")) registry.setGroup(options.get("group"));
        DubboBootstrap bootstrap = DubboBootstrap.newInstance(new FrameworkModel())
                .application(application)
                .registry(registry);
        if (options.containsKey("configCenter")) {
            ConfigCenterConfig configCenter = new ConfigCenterConfig();
            configCenter.setAddress(options.get("configCenter"));
            bootstrap.configCenter(configCenter);
        }
        if (options.containsKey("metadataReport")) {
            bootstrap.metadataReport(new MetadataReportConfig(options.get("metadataReport")));
        }
        running.put(options.get("name"), bootstrap);
        return bootstrap;
    }

    private static <T> ServiceConfig<T> service(Class<T> type, Map<String, String> options) {
        ServiceConfig<T> service = new ServiceConfig<>();
        service.setInterface(type);
        service.setRef(type.cast(new Provider.Greeter()));
        service.setVersion("1.0.0");
        if (options.containsKey("token")) service.setToken(options.get("token"));
        return service;
    }

    private static <T> ReferenceConfig<T> reference(Class<T> type, Map<String, String> options) {
        ReferenceConfig<T> reference = new ReferenceConfig<>();
        reference.setInterface(type);
        reference.setVersion("1.0.0");
        // A test machine can stall for longer than the default second.
        reference.setTimeout(20_000);
        if (options.containsKey("retries")) reference.setRetries(Integer.parseInt(options.get("retries")));
        if (options.containsKey("migrationStep")) {
            reference.setParameters(new HashMap<>(Map.of("migration.step", options.get("migrationStep"))));
        }
        return reference;
    }
}
