version: "2"

run:
  allow-parallel-runners: true

linters:
  default: standard
  enable:
    - bodyclose
    - depguard
    - errorlint
    - gocritic
    - misspell
    - nilerr
    - revive
    - rowserrcheck
    - unconvert
  settings:
    misspell:
      ignore-rules: [unauthorised]
    depguard:
      # Imports run one way. Each rule lists what of ours a package may import;
      # tests may assemble more.
      rules:
        production:
          files: ["!$test", "!${base-path}/internal/testutil/**"]
          deny:
            - pkg: net/http/httptest
              desc: it would be linked into the binary
        tracing:
          files: ["!${base-path}/internal/server/tracing/**", "!$test"]
          deny:
            - pkg: go.opentelemetry.io
              desc: only internal/server/tracing knows OpenTelemetry
        authzen:
          list-mode: lax
          files: ["${base-path}/authzen/**", "!$test"]
          deny: &ours
            - pkg: github.com/zentodo/zentodo
              desc: imports run one way; see docs/architecture.md
        pep:
          list-mode: lax
          files: ["${base-path}/pep/**", "!$test"]
          allow: [github.com/zentodo/zentodo/authzen, github.com/zentodo/zentodo/pep/httppep]
          deny: *ours
        httppep:
          files: ["${base-path}/pep/httppep/**", "!$test"]
          deny:
            - pkg: github.com/gin-gonic
              desc: a net/http program links no framework
            - pkg: gorm.io
              desc: a net/http program links no framework
        # The layers of docs/architecture.md, from the bottom.
        base:
          list-mode: lax
          files: ["${base-path}/internal/base/**", "!$test"]
          allow:
            - github.com/zentodo/zentodo/authzen
            - github.com/zentodo/zentodo/pdp/policyfile
            - github.com/zentodo/zentodo/internal/base
          deny: *ours
        cedar:
          list-mode: lax
          files: ["${base-path}/internal/cedar/**", "!$test"]
          allow:
            - github.com/zentodo/zentodo/authzen
            - github.com/zentodo/zentodo/pdp/policyfile
            - github.com/zentodo/zentodo/internal/base
            - github.com/zentodo/zentodo/internal/cedar
          deny: *ours
        rebac:
          list-mode: lax
          files: ["${base-path}/internal/rebac/**", "!$test"]
          allow:
            - github.com/zentodo/zentodo/authzen
            - github.com/zentodo/zentodo/pdp/policyfile
            - github.com/zentodo/zentodo/internal/base
            - github.com/zentodo/zentodo/internal/rebac
          deny: *ours
        facts:
          list-mode: lax
          files: ["${base-path}/internal/facts/**", "!$test"]
          allow:
            - github.com/zentodo/zentodo/authzen
            - github.com/zentodo/zentodo/pdp/policyfile
            - github.com/zentodo/zentodo/internal/base
            - github.com/zentodo/zentodo/internal/cedar
            - github.com/zentodo/zentodo/internal/rebac
            - github.com/zentodo/zentodo/internal/facts
          deny: *ours
        engine:
          list-mode: lax
          files: ["${base-path}/internal/engine/**", "!$test"]
          allow:
            - github.com/zentodo/zentodo/authzen
            - github.com/zentodo/zentodo/pdp/policyfile
            - github.com/zentodo/zentodo/pdp/casbin
            - github.com/zentodo/zentodo/internal/base
            - github.com/zentodo/zentodo/internal/cedar
            - github.com/zentodo/zentodo/internal/rebac
            - github.com/zentodo/zentodo/internal/facts
            - github.com/zentodo/zentodo/internal/engine
          deny: *ours
        store:
          list-mode: lax
          files: ["${base-path}/internal/store/**", "!$test"]
          allow:
            - github.com/zentodo/zentodo/authzen
            - github.com/zentodo/zentodo/pdp/policyfile
            - github.com/zentodo/zentodo/migrations
            - github.com/zentodo/zentodo/internal/base
            - github.com/zentodo/zentodo/internal/cedar
            - github.com/zentodo/zentodo/internal/rebac
            - github.com/zentodo/zentodo/internal/facts
            - github.com/zentodo/zentodo/internal/store
          deny: *ours
        tools:
          files: ["${base-path}/internal/tools/**", "!$test"]
          deny:
            - {pkg: github.com/zentodo/zentodo/internal/app, desc: imports run one way}
        below-server:
          files: ["${base-path}/internal/tools/**", "${base-path}/internal/app/**", "!$test"]
          deny:
            - {pkg: github.com/zentodo/zentodo/internal/server, desc: imports run one way}
        product:
          files: ["!${base-path}/internal/bench/**", "!${base-path}/internal/testutil/**", "!$test"]
          deny:
            - {pkg: github.com/zentodo/zentodo/internal/bench, desc: that is for measuring and testing}
            - {pkg: github.com/zentodo/zentodo/internal/e2e, desc: that is for measuring and testing}
            - {pkg: github.com/zentodo/zentodo/internal/testutil, desc: that is for measuring and testing}
        # The public packages.
        pdp:
          list-mode: lax
          files: ["${base-path}/pdp/**", "!${base-path}/pdp/sqlstore/**", "!${base-path}/pdp/casbin/**", "!${base-path}/pdp/policyfile/**", "!$test"]
          allow:
            - github.com/zentodo/zentodo/authzen
            - github.com/zentodo/zentodo/pdp
            - github.com/zentodo/zentodo/internal/base
            - github.com/zentodo/zentodo/internal/cedar
            - github.com/zentodo/zentodo/internal/rebac
            - github.com/zentodo/zentodo/internal/facts
            - github.com/zentodo/zentodo/internal/engine
          deny: *ours
        drivers:
          files: ["${base-path}/pdp/**", "!$test"]
          deny:
            - {pkg: github.com/zentodo/zentodo/pdp/sqlstore, desc: a PDP without a database links no driver}
        sqlstore:
          list-mode: lax
          files: ["${base-path}/pdp/sqlstore/**", "!$test"]
          allow:
            - github.com/zentodo/zentodo/pdp$
            - github.com/zentodo/zentodo/internal/facts
            - github.com/zentodo/zentodo/internal/store/database
            - github.com/zentodo/zentodo/internal/store/factstore
          deny: *ours
        low:
          list-mode: lax
          files: ["${base-path}/pdp/casbin/**", "${base-path}/pdp/policyfile/**", "!$test"]
          allow:
            - github.com/zentodo/zentodo/authzen
            - github.com/zentodo/zentodo/pdp/policyfile
            - github.com/zentodo/zentodo/internal/base
          deny: *ours
        todo:
          list-mode: lax
          files: ["${base-path}/todo/**", "!$test"]
          allow: [github.com/zentodo/zentodo/authzen, github.com/zentodo/zentodo/pep]
          deny: *ours
        embedded:
          list-mode: lax
          files: ["${base-path}/web/**", "${base-path}/migrations/**", "${base-path}/policies/**", "!$test"]
          deny: *ours
        examples:
          list-mode: lax
          files: ["${base-path}/examples/**", "!$test"]
          deny:
            - pkg: github.com/zentodo/zentodo/internal
              desc: an example imports only what an outsider can
  exclusions:
    presets: [std-error-handling]
    paths: [web/node_modules]

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
