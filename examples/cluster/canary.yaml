# Calls tagged "canary" go to providers on that track, and all others keep away from them.
configVersion: v3.0
key: greeter
tags:
  - name: canary
    match:
      - key: track
        value:
          exact: canary
