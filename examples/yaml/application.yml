dubbo:
  application:
    name: yaml-demo
  protocol:
    name: tcp
    port: ${DEMO_PORT:0} # 0 picks a free port
    threads: 200
  provider:
    version: "1.10"
  consumer:
    version: "1.10"
    timeout: 3000
