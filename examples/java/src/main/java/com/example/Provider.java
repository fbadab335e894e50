package com.example;

import org.apache.dubbo.config.ConfigCenterConfig;
import org.apache.dubbo.config.ProtocolConfig;
import org.apache.dubbo.config.RegistryConfig;
import org.apache.dubbo.config.ServiceConfig;
import org.apache.dubbo.config.bootstrap.DubboBootstrap;

/** The twin of provider.ts. */
public class Provider {
    static final String ZOOKEEPER = "zookeeper://127.0.0.1:2181";

    public static class Greeter implements DemoService, FooService {
        @Override
        public String sayHello(String name) {
            return "Hello " + name + ", from Java";
        }

        @Override
        public String greeting(String name) {
            return "Good day " + name + ", from Java";
        }
    }

    public static void main(String[] args) {
        ConfigCenterConfig configCenter = new ConfigCenterConfig();
        configCenter.setAddress(ZOOKEEPER);
        ProtocolConfig protocol = new ProtocolConfig("dubbo", 12345);
        protocol.setThreads(200);

        DubboBootstrap bootstrap = DubboBootstrap.getInstance()
                .application("demo-provider")
                .registry(new RegistryConfig(ZOOKEEPER))
                .configCenter(configCenter)
                .protocol(protocol)
                .service(service(DemoService.class, new Greeter()))
                .service(service(FooService.class, new Greeter()))
                .start();
        System.out.println("Serving on port 12345");
        bootstrap.await();
    }

    private static <T> ServiceConfig<T> service(Class<T> type, T implementation) {
        ServiceConfig<T> service = new ServiceConfig<>();
        service.setInterface(type);
        service.setRef(implementation);
        service.setVersion("1.0.0");
        return service;
    }
}
