apiVersion: 1
datasources:
  - name: lathewatch
    uid: lathewatch-influxdb
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    user: grafana
    isDefault: true
    jsonData:
      dbName: lathewatch
      httpMode: GET
      timeInterval: 5s
    secureJsonData:
      password: $INFLUX_GRAFANA_PASSWORD
