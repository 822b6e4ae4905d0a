CHART := deploy/helm/eyewall
# The oldest version that the chart allows, and a current one.
KUBERNETES_VERSIONS := 1.25 1.36

.PHONY: check-deploy

# What can be checked without a container engine or a cluster. promtool comes with Prometheus.
check-deploy: $(READY)
	helm=$$($(BIN)/python -m stack.helm) && for values in $(CHART)/values.yaml $(CHART)/ci/*.yaml; do \
		"$$helm" lint --strict --quiet $(CHART) --values $$values && \
		$(BIN)/python -m stack.manifests $$values $(KUBERNETES_VERSIONS) || exit 1; \
	done
	$(BIN)/docker-compose --profile demo config --quiet
	$(BIN)/hadolint Dockerfile
	promtool check config --syntax-only deploy/compose/prometheus.yml
	promtool test rules deploy/alerts_test.yml
