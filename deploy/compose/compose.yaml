# oxyplan, InfluxDB and Grafana. `--profile simulator` adds the simulated plant.
# Put INFLUX_TOKEN, INFLUX_ADMIN_PASSWORD and GRAFANA_ADMIN_PASSWORD in a file named .env here.
# Ports are published on loopback only; put a TLS proxy in front for other machines.
name: oxyplan

x-oxyplan: &oxyplan
  build:
    context: ../..
    dockerfile: deploy/Dockerfile
  pull_policy: build
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

services:
  # It does not wait for InfluxDB: the journal keeps the samples until InfluxDB is there.
  oxyplan:
    <<: *oxyplan
    image: oxyplan:0.3.0
    environment:
      OXYPLAN_INFLUX_TOKEN: ${INFLUX_TOKEN:?set it in .env}
      # Whose X-Forwarded-For is believed. A proxy on this machine arrives from the gateway below.
      FORWARDED_ALLOW_IPS: ${FORWARDED_ALLOW_IPS:-172.29.83.1}
    ports: ["127.0.0.1:8080:8080"]
    stop_grace_period: 45s
    volumes:
      - ./oxyplan.toml:/etc/oxyplan/oxyplan.toml:ro
      - state:/var/lib/oxyplan
      - heats:/var/lib/oxyplan-heats:ro

  simulator:
    <<: *oxyplan
    # A tag of its own: two builds of one tag at the same time collide.
    image: oxyplan-simulator:0.3.0
    profiles: [simulator]
    command: [simulate, --host, 0.0.0.0, --heat-plan, /var/lib/oxyplan-heats/heats.csv]
    healthcheck:
      disable: true
    volumes:
      - heats:/var/lib/oxyplan-heats

  influxdb:
    image: influxdb:2.9.1
    restart: unless-stopped
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_ORG: plant
      DOCKER_INFLUXDB_INIT_BUCKET: oxyplan
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: ${INFLUX_ADMIN_PASSWORD:?set it in .env}
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: ${INFLUX_TOKEN:?set it in .env}
      INFLUXD_REPORTING_DISABLED: "true"
    volumes:
      - influx-data:/var/lib/influxdb2
      - influx-config:/etc/influxdb2

  grafana:
    image: grafana/grafana:12.1.1
    restart: unless-stopped
    depends_on: [influxdb]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:?set it in .env}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      INFLUX_URL: http://influxdb:8086
      INFLUX_BUCKET: oxyplan
      INFLUX_USER: grafana
      INFLUX_PASSWORD: ${INFLUX_TOKEN:?set it in .env}
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ../grafana/provisioning:/etc/grafana/provisioning:ro
      - ../grafana/dashboards:/etc/grafana/dashboards/oxyplan:ro
      - grafana:/var/lib/grafana

# Fixed, so that the gateway's address is known. If the plant uses this range, choose another.
networks:
  default:
    ipam:
      config:
        - subnet: 172.29.83.0/24
          gateway: 172.29.83.1

volumes:
  grafana:
  heats:
  influx-config:
  influx-data:
  state:
