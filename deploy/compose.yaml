# One InfluxDB and one Grafana, for one lathe or a whole shop. The daemons run outside, each beside
# its lathe. Copy env.example to .env and fill it in, then: docker compose up -d
name: lathewatch

services:
  influxdb:
    image: influxdb:1.8
    restart: unless-stopped
    ports:
      - "${INFLUX_LISTEN:-127.0.0.1}:8086:8086"
    environment:
      INFLUXDB_DB: lathewatch
      INFLUXDB_HTTP_AUTH_ENABLED: "true"
      INFLUXDB_HTTP_LOG_ENABLED: "false"
      INFLUXDB_REPORTING_DISABLED: "true"
      # The users are made at the first start only.
      INFLUXDB_ADMIN_USER: admin
      INFLUXDB_ADMIN_PASSWORD: "${INFLUX_ADMIN_PASSWORD:?set it in .env}"
      INFLUXDB_USER: lathewatch
      INFLUXDB_USER_PASSWORD: "${INFLUX_LATHE_PASSWORD:?set it in .env}"
      INFLUXDB_READ_USER: grafana
      INFLUXDB_READ_USER_PASSWORD: "${INFLUX_GRAFANA_PASSWORD:?set it in .env}"
    volumes:
      - influxdb:/var/lib/influxdb
    healthcheck:
      test: ["CMD", "curl", "--fail", "--silent", "http://127.0.0.1:8086/ping"]
      interval: 10s
      retries: 12

  grafana:
    image: grafana/grafana:11.6.0
    restart: unless-stopped
    depends_on:
      influxdb:
        condition: service_healthy
    ports:
      - "${GRAFANA_LISTEN:-127.0.0.1}:3000:3000"
    environment:
      GF_SECURITY_ADMIN_PASSWORD: "${GRAFANA_ADMIN_PASSWORD:?set it in .env}"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/lathewatch.json
      INFLUX_GRAFANA_PASSWORD: "${INFLUX_GRAFANA_PASSWORD:?set it in .env}"
    volumes:
      - grafana:/var/lib/grafana
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro

volumes:
  influxdb:
  grafana:
