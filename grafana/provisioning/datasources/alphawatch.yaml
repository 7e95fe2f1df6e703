apiVersion: 1

datasources:
  - name: InfluxDB
    uid: alphawatch-influxdb
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    isDefault: true
    jsonData:
      version: InfluxQL
      dbName: alphawatch
      httpMode: POST
      httpHeaderName1: Authorization
      timeInterval: 10s
    secureJsonData:
      httpHeaderValue1: Token $INFLUXDB_TOKEN

  - name: Prometheus
    uid: alphawatch-prometheus
    type: prometheus
    access: proxy
    url: http://prometheus:9090
    jsonData:
      timeInterval: 15s
