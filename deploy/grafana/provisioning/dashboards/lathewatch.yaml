apiVersion: 1
providers:
  - name: lathewatch
    type: file
    options:
      path: /etc/grafana/dashboards
