package com.example;

import org.apache.dubbo.config.ConfigCenterConfig;
import org.apache.dubbo.config.ReferenceConfig;
import org.apache.dubbo.config.RegistryConfig;
import org.apache.dubbo.config.bootstrap.DubboBootstrap;

/** The twin of consumer.ts. */
public class Consumer {
    static final String ZOOKEEPER = "zookeeper://127.0.0.1:2181";

    public static void main(String[] args) {
        ConfigCenterConfig configCenter = new ConfigCenterConfig();
        configCenter.setAddress(ZOOKEEPER);

        DubboBootstrap bootstrap = DubboBootstrap.getInstance()
                .application("demo-consumer")
                .registry(new RegistryConfig(ZOOKEEPER))
                .configCenter(configCenter)
                .reference(reference(DemoService.class))
                .reference(reference(FooService.class))
                .start();
        System.out.println(bootstrap.getCache().get(DemoService.class).sayHello("Dubbo"));
        System.out.println(bootstrap.getCache().get(FooService.class).greeting("Dubbo"));
        bootstrap.stop();
    }

    private static <T> ReferenceConfig<T> reference(Class<T> type) {
        ReferenceConfig<T> reference = new ReferenceConfig<>();
        reference.setInterface(type);
        reference.setVersion("1.0.0");
        reference.setTimeout(5000);
        return reference;
    }
}
