apiVersion: 1
providers:
  - name: Eyewall
    type: file
    options:
      path: /etc/grafana/dashboards
