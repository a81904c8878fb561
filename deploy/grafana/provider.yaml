apiVersion: 1
providers:
  - name: mipforge
    type: file
    options:
      path: /etc/grafana/dashboards
