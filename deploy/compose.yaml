# One server; the profile "monitoring" adds Prometheus and Grafana. Every port is published on loopback only.
name: mipforge

services:
  mipforge:
    build: ..
    image: mipforge:local
    pull_policy: build
    restart: unless-stopped
    environment:
      MIPFORGE_ADMIN_LISTEN: 0.0.0.0:8081
      # Passed on from the shell, if it is set there.
      MIPFORGE_API_KEY:
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["data:/data"]
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    mem_limit: 8g
    # Longer than --drain-timeout.
    stop_grace_period: 30s

  prometheus:
    profiles: [monitoring]
    image: docker.io/prom/prometheus:v3.5.0
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

  grafana:
    profiles: [monitoring]
    image: docker.io/grafana/grafana:12.1.0
    restart: unless-stopped
    environment:
      # Anyone on this machine may look; nobody can log in to change anything.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/mipforge.json
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/datasource.yaml:/etc/grafana/provisioning/datasources/mipforge.yaml:ro
      - ./grafana/provider.yaml:/etc/grafana/provisioning/dashboards/mipforge.yaml:ro
      - ./grafana/dashboard.json:/etc/grafana/dashboards/mipforge.json:ro

volumes:
  data:
  prometheus:
