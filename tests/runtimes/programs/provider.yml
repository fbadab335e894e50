dubbo:
  application:
    name: conformance-${RUNTIME}
    shutwait: 60000
  registry:
    address: ${REGISTRY}
    timeout: 30000
    session: 120000
  provider:
    group: ${RUNTIME}
    version: 1.10
  protocols:
    tcp: { port: -1 }
    dubbo: { port: -1 }
    ws: { port: -1, allowed-origins: "${PAGE_ORIGIN:https://app.example.com}" }
    http: { port: -1, allowed-origins: "${PAGE_ORIGIN:https://app.example.com}" }
