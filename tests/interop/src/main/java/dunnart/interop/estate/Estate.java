package dunnart.interop.estate;

import java.util.function.Consumer;
import org.apache.dubbo.config.*;

/** Services and references through the API that every release from 2.6 on has. */
@SuppressWarnings("deprecation")
final class Estate {
    private static final ApplicationConfig APPLICATION = new ApplicationConfig("java-peer");
    private static final RegistryConfig NO_REGISTRY = new RegistryConfig("N/A");
    private static ProtocolConfig protocol;

    static void listenOn(int port) {
        protocol = new ProtocolConfig("dubbo", port);
    }

    static <T> void export(Class<T> type, T implementation, Consumer<ServiceConfig<T>> settings) {
        ServiceConfig<T> service = new ServiceConfig<>();
        service.setApplication(APPLICATION);
        service.setProtocol(protocol);
        service.setRegistry(NO_REGISTRY);
        service.setInterface(type);
        service.setRef(implementation);
        service.setVersion("1.0.0");
        service.setScope("remote");
        settings.accept(service);
        service.export();
    }

    static RegistryConfig registry(String address) {
        RegistryConfig registry = new RegistryConfig(address);
        registry.setTimeout(60_000);
        return registry;
    }

    /** `address` is a provider's or a registry's. Retries are left at Dubbo's default of 2. */
    static <T> T refer(Class<?> type, String address, Consumer<ReferenceConfig<T>> settings) {
        ReferenceConfig<T> reference = new ReferenceConfig<>();
        reference.setApplication(APPLICATION);
        reference.setInterface(type);
        if (address.startsWith("zookeeper:")) reference.setRegistry(registry(address));
        else reference.setUrl(address);
        reference.setVersion("1.0.0");
        reference.setTimeout(60_000);
        reference.setScope("remote");
        settings.accept(reference);
        return reference.get();
    }
}
