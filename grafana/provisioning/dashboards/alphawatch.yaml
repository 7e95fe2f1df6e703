apiVersion: 1

providers:
  - name: alphawatch
    folder: alphawatch
    type: file
    options:
      path: /etc/grafana/dashboards
