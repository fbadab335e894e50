package dunnart.interop.wire;

import java.util.function.Consumer;
import org.apache.dubbo.config.*;
import org.apache.dubbo.config.bootstrap.DubboBootstrap;

/** Services and references by direct address, with Dubbo's default settings. */
final class Peers {
    static DubboBootstrap application(String protocol, int port) {
        return DubboBootstrap.getInstance()
                .application("java-peer")
                .registry(new RegistryConfig("N/A"))
                .protocol(new ProtocolConfig(protocol, port));
    }

    static <T> ServiceConfig<T> service(Class<T> type, T implementation, String group) {
        ServiceConfig<T> service = new ServiceConfig<>();
        service.setInterface(type);
        service.setRef(implementation);
        service.setVersion("1.0.0");
        service.setGroup(group);
        return service;
    }

    static <T> T refer(Class<?> type, String url, Consumer<ReferenceConfig<T>> settings) {
        ReferenceConfig<T> reference = new ReferenceConfig<>();
        reference.setInterface(type);
        reference.setUrl(url);
        reference.setVersion("1.0.0");
        reference.setTimeout(60_000);
        reference.setRetries(0);
        settings.accept(reference);
        return reference.get();
    }
}
