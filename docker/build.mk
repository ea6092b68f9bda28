.PHONY: image
image:
	docker/build-image cfm
