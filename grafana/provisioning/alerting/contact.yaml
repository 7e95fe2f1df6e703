apiVersion: 1

contactPoints:
  - orgId: 1
    name: alphawatch
    receivers:
      - uid: alphawatch-webhook
        type: webhook
        settings:
          url: $GRAFANA_WEBHOOK_URL

policies:
  - orgId: 1
    receiver: alphawatch
    group_by: [alertname, plant]
    group_wait: 30s
    group_interval: 5m
    repeat_interval: 24h
