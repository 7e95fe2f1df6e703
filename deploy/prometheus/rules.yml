groups:
  # Grafana passes these on to its contact point.
  - name: service
    rules:
      - alert: ServiceDown
        expr: up{job="alphawatch"} == 0
        for: 3m
        labels: { about: service, severity: critical }
        annotations:
          summary: The service does not answer. Readings wait at the broker.

      - alert: BrokerUnreachable
        expr: alphawatch_broker_connected == 0
        for: 3m
        labels: { about: service, severity: critical }
        annotations:
          summary: The service cannot reach the MQTT broker. Its log gives the cause.

      - alert: ProcessingBehind
        expr: alphawatch_backlog{queue="journal"} > 200
        for: 10m
        labels: { about: service, severity: warning }
        annotations:
          summary: Messages wait to be worked, so the estimates are late.

      - alert: WritesFailing
        expr: increase(alphawatch_write_failures_total[3m]) > 0 and on (instance, output) label_replace(alphawatch_backlog > 0, "output", "$1", "queue", "(.*)")
        for: 5m
        labels: { about: service, severity: warning }
        annotations:
          summary: Writes to {{ $labels.output }} keep failing. The data is kept and will be sent again.

      - alert: PointsSetAside
        expr: alphawatch_set_aside_lines > 0
        labels: { about: service, severity: warning }
        annotations:
          summary: InfluxDB refused some points. `alphawatch set-aside` lists them and sends them again.

      - alert: StoreNearlyFull
        expr: alphawatch_store_bytes / alphawatch_store_limit_bytes > 0.8
        for: 5m
        labels: { about: service, severity: warning }
        annotations:
          summary: The store is over 80 % of its limit. At the limit, readings wait at the broker.

      - alert: UnreadableMessages
        expr: increase(alphawatch_messages_total{fate="unreadable"}[10m]) > 0
        for: 30m
        labels: { about: service, severity: warning }
        annotations:
          summary: Unreadable messages keep arriving. The log gives their topic and the cause.

      - alert: ZoneFailing
        expr: increase(alphawatch_zone_errors_total[15m]) > 0
        labels: { about: service, severity: warning }
        annotations:
          summary: Processing failed in a zone. The log names it; the other zones go on.

  # For sites that alert through Alertmanager. Grafana has rules of its own for these.
  - name: plant
    rules:
      - alert: NoData
        expr: alphawatch_data_age_seconds > 900
        for: 2m
        labels: { about: plant, severity: warning }
        annotations:
          summary: "{{ $labels.zone }} has had no estimate for over 15 minutes."

      - alert: SensorFaulty
        expr: alphawatch_sensor_status == 3
        labels: { about: plant, severity: warning }
        annotations:
          summary: "{{ $labels.sensor }} in {{ $labels.zone }} is faulty."
