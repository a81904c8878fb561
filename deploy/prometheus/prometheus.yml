# For servers at fixed addresses, as in compose.yaml. The alerts expect the job to be named mipforge.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: mipforge
    static_configs:
      # The address of --admin-listen, where metrics need no key.
      - targets: ["mipforge:8081"]
