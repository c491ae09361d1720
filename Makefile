PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo demo-monitor demo-plume test test-operations test-cluster lint docs

demo: .venv/.installed
	$(BIN)/krigeflow map data/meuse.csv --value zinc --crs EPSG:28992 --mask data/meuse-outline.geojson --exceed 500 --out out

demo-monitor: .venv/.installed
	$(BIN)/python demos/monitor.py

demo-plume: .venv/.installed
	$(BIN)/python demos/plume.py

test: .venv/.installed
	$(BIN)/pytest -n 2 --dist loadfile

# Real servers and the real image, on loopback. It needs Debian, and root for the packages, the image and a full disk.
test-operations: .venv/.operations
	$(BIN)/pytest tests/live -n 2 --dist loadgroup --no-loadscope-reorder --durations 10

# The cases on Kubernetes that wait for real time-outs, which takes 20 minutes.
test-cluster: .venv/.operations
	$(BIN)/pytest tests/live/slow_cluster.py

# mypy and import-linter need the package in its installed shape, with flows/ and tasks/ inside it.
lint: .venv/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build
	$(BIN)/pip install --quiet --no-deps --no-compile --target build/typed .
	MYPYPATH=build/typed $(BIN)/mypy -p krigeflow
	PYTHONPATH=build/typed $(BIN)/lint-imports --no-cache

# The manual as a site, in build/manual. A broken link or anchor fails the build.
docs: .venv/.docs
	$(BIN)/mkdocs build --strict

.venv/.docs: .venv/.installed
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[docs]'
	touch $@

.venv/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=...")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[test,lint]'
	touch $@

SYSTEM_PACKAGES := aardvark-dns buildah catatonit crun debootstrap docker-compose iproute2 iptables netavark openssl \
	podman postgresql runc

# From conda-forge, since Debian has no MinIO and no Kubernetes servers.
SERVERS := etcd kubernetes-client=1.34 kubernetes-server=1.34 minio-server

.venv/servers/bin/minio: | .venv/.installed
	@command -v micromamba >/dev/null || { echo "The tests of operations need micromamba on the PATH."; exit 1; }
	micromamba create --quiet --yes --prefix $(CURDIR)/.venv/servers --override-channels --channel conda-forge $(SERVERS)

.venv/.operations: .venv/.installed | .venv/servers/bin/minio
	dpkg -s $(SYSTEM_PACKAGES) >/dev/null 2>&1 || { apt-get update && \
		DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends $(SYSTEM_PACKAGES); }
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dask,docker,kubernetes,s3,sql,operations-test]'
	touch $@
