# promtool test rules rules.test.yml
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: A restart is no alarm; an outage is
    interval: 1m
    input_series:
      - { series: 'up{job="alphawatch"}', values: 1 0 0 1x6 0x10 }
    alert_rule_test:
      - { alertname: ServiceDown, eval_time: 2m }
      - alertname: ServiceDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: { about: service, severity: critical, job: alphawatch }
            exp_annotations:
              summary: The service does not answer. Readings wait at the broker.

  - name: A reconnection is no alarm; a lost broker is
    interval: 1m
    input_series:
      - { series: 'alphawatch_broker_connected', values: 1 0 0 1x6 0x10 }
    alert_rule_test:
      - { alertname: BrokerUnreachable, eval_time: 2m }
      - alertname: BrokerUnreachable
        eval_time: 15m
        exp_alerts:
          - exp_labels: { about: service, severity: critical }
            exp_annotations:
              summary: The service cannot reach the MQTT broker. Its log gives the cause.

  - name: A backlog that drains is no alarm; one that stays is
    interval: 1m
    input_series:
      - { series: 'alphawatch_backlog{queue="journal"}', values: 900-200x4 0x10 300x20 }
    alert_rule_test:
      - { alertname: ProcessingBehind, eval_time: 11m }
      - alertname: ProcessingBehind
        eval_time: 30m
        exp_alerts:
          - exp_labels: { about: service, severity: warning, queue: journal }
            exp_annotations:
              summary: Messages wait to be worked, so the estimates are late.

  - name: Failures that later tries make good are no alarm
    interval: 1m
    input_series:
      - { series: 'alphawatch_write_failures_total{output="influxdb"}', values: 0+1x40 }
      - { series: 'alphawatch_backlog{queue="influxdb"}', values: 0x20 5+5x20 }
      - { series: 'alphawatch_backlog{queue="webhook"}', values: 1x40 }
    alert_rule_test:
      - { alertname: WritesFailing, eval_time: 15m }
      - alertname: WritesFailing
        eval_time: 30m
        exp_alerts:
          - exp_labels: { about: service, severity: warning, output: influxdb }
            exp_annotations:
              summary: Writes to influxdb keep failing. The data is kept and will be sent again.

  - name: One refused point needs a person
    interval: 1m
    input_series:
      - { series: 'alphawatch_set_aside_lines', values: 0x5 1x5 }
    alert_rule_test:
      - { alertname: PointsSetAside, eval_time: 4m }
      - alertname: PointsSetAside
        eval_time: 8m
        exp_alerts:
          - exp_labels: { about: service, severity: warning }
            exp_annotations:
              summary: InfluxDB refused some points. `alphawatch set-aside` lists them and sends them again.

  - name: The store warns well before its limit
    interval: 1m
    input_series:
      - { series: 'alphawatch_store_bytes', values: 79x10 81x10 }
      - { series: 'alphawatch_store_limit_bytes', values: 100x21 }
    alert_rule_test:
      - { alertname: StoreNearlyFull, eval_time: 9m }
      - alertname: StoreNearlyFull
        eval_time: 20m
        exp_alerts:
          - exp_labels: { about: service, severity: warning }
            exp_annotations:
              summary: The store is over 80 % of its limit. At the limit, readings wait at the broker.

  - name: One bad message is no alarm; a stream of them is
    interval: 1m
    input_series:
      - { series: 'alphawatch_messages_total{fate="unreadable"}', values: 0 1x40 2+1x40 }
      - { series: 'alphawatch_messages_total{fate="read"}', values: 0+9x82 }
    alert_rule_test:
      - { alertname: UnreadableMessages, eval_time: 35m }
      - alertname: UnreadableMessages
        eval_time: 80m
        exp_alerts:
          - exp_labels: { about: service, severity: warning, fate: unreadable }
            exp_annotations:
              summary: Unreadable messages keep arriving. The log gives their topic and the cause.

  - name: One failure in a zone is reported
    interval: 1m
    input_series:
      - { series: 'alphawatch_zone_errors_total', values: 0x5 1x5 }
    alert_rule_test:
      - { alertname: ZoneFailing, eval_time: 4m }
      - alertname: ZoneFailing
        eval_time: 8m
        exp_alerts:
          - exp_labels: { about: service, severity: warning }
            exp_annotations:
              summary: Processing failed in a zone. The log names it; the other zones go on.

  - name: Only the zone whose data ages is named
    interval: 1m
    input_series:
      - { series: 'alphawatch_data_age_seconds{zone="a"}', values: 0+60x30 }
      - { series: 'alphawatch_data_age_seconds{zone="b"}', values: 40x30 }
    alert_rule_test:
      - { alertname: NoData, eval_time: 14m }
      - alertname: NoData
        eval_time: 20m
        exp_alerts:
          - exp_labels: { about: plant, severity: warning, zone: a }
            exp_annotations:
              summary: a has had no estimate for over 15 minutes.

  - name: Unverified and suspect are not faulty
    interval: 1m
    input_series:
      - { series: 'alphawatch_sensor_status{zone="a", sensor="do"}', values: 0 1 2x3 3x5 }
    alert_rule_test:
      - { alertname: SensorFaulty, eval_time: 4m }
      - alertname: SensorFaulty
        eval_time: 8m
        exp_alerts:
          - exp_labels: { about: plant, severity: warning, zone: a, sensor: do }
            exp_annotations:
              summary: do in a is faulty.
