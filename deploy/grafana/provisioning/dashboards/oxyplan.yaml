apiVersion: 1
providers:
  - name: oxyplan
    folder: oxyplan
    type: file
    allowUiUpdates: false
    options:
      path: /etc/grafana/dashboards/oxyplan
