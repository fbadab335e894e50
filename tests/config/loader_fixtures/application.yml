# An order service, as a Spring Boot project would describe it.
spring:
  application:
    name: orders
logging:
  pattern:
    level: "%5p [${trace.id}]"
dubbo:
  application:
    name: ${spring.application.name}
    owner: Zoë Müller
    logger: slf4j
    qos-port: 22223
  registry:
    address: zookeeper://${zookeeper.address:127.0.0.1}:2181
    check: false
  protocol:
    name: dubbo
    port: 20880
    threadpool: fixed
  provider:
    version: 1.10
    token: true
  consumer:
    timeout: 3000
    filter: [audit, -metrics]
  reference:
    com.example.StockService:
      reserve:
        retries: 0
  tracing:
    sampling:
      probability: 0.25
