# The specification as the daemon serves it.
$(BUILD)/openapi.json: api/openapi.yaml
	@mkdir -p $(@D)
	$(PYTHON) -c 'import json, sys, yaml; json.dump(yaml.safe_load(sys.stdin.buffer), sys.stdout)' \
		< $< > $@
