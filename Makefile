VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)
# Gin's MessagePack support is unused, and adds megabytes.
TAGS := nomsgpack
LDFLAGS := -X main.version=$(VERSION)
GOLANGCI_LINT ?= go run github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
FUZZTIME ?= 30s

.PHONY: run peers build test test-full lint web test-web lint-web bench fuzz dist

run: build
	exec bin/zentodo

peers: build
	exec examples/peers/run

build:
	go build -tags $(TAGS) -ldflags '$(LDFLAGS)' -o bin/zentodo ./cmd/zentodo

# The end-to-end tests build the binary themselves, which Go's test cache cannot see.
# Many tests mostly wait, so more run at once than there may be cores. lint runs vet.
TEST := go test -tags $(TAGS) -vet=off -count=1 -parallel 4 -timeout 30m

test:
	$(TEST) -short ./...

test-full:
	$(TEST) -race ./...

lint:
	go vet -tags $(TAGS) ./...
	$(GOLANGCI_LINT) run --build-tags $(TAGS)

web/node_modules: web/package-lock.json
	cd web && npm ci --no-audit --no-fund
	touch $@

web: web/node_modules
	cd web && npm run build

test-web: build web/node_modules
	cd web && npm test

lint-web: web/node_modules
	cd web && npm run lint && npm run typecheck

bench: build
	go build -o bin/ ./internal/bench ./examples/saas
	scripts/with-postgres --if-installed --durable bin/bench $(BENCHFLAGS)

fuzz:
	scripts/fuzz $(FUZZTIME)

dist:
	CGO_ENABLED=1 GOOS=linux go build -trimpath -tags $(TAGS),netgo,osusergo,sqlite_omit_load_extension \
		-ldflags '$(LDFLAGS) -s -w -linkmode external -extldflags -static' -o dist/zentodo ./cmd/zentodo
