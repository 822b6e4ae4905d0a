global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [/etc/prometheus/alerts.yml]

scrape_configs:
  - job_name: eyewall
    # By DNS, which gives every replica of a scaled service.
    dns_sd_configs:
      - type: A
        port: 8080
        refresh_interval: 15s
        names:
          - watch
          - radar-ingest
          - dealias
          - vdad-center
          - evad-profile
          - amsu-retrieve
          - scat-invert
          - intensity-index
          - fusion
