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
          files: ["!$test", "!**/*test/*.go"]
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
        pdp:
          list-mode: lax
          files: ["${base-path}/pdp/**", "!${base-path}/pdp/sqlstore/**", "!$test"]
          allow: [github.com/zentodo/zentodo/authzen, github.com/zentodo/zentodo/pdp, github.com/zentodo/zentodo/internal/core]
          deny: *ours
        drivers:
          files: ["${base-path}/pdp/**", "!$test"]
          deny:
            - pkg: github.com/zentodo/zentodo/pdp/sqlstore
              desc: a PDP without a database links no driver
        sqlstore:
          list-mode: lax
          files: ["${base-path}/pdp/sqlstore/**", "!$test"]
          allow:
            - github.com/zentodo/zentodo/internal/facts
            - github.com/zentodo/zentodo/internal/store/database
            - github.com/zentodo/zentodo/internal/store/factstore
          deny: *ours
        core:
          list-mode: lax
          files: ["${base-path}/internal/core/**", "!$test"]
          allow:
            - github.com/zentodo/zentodo/authzen
            - github.com/zentodo/zentodo/pdp/policyfile
            - github.com/zentodo/zentodo/internal/core
          deny: *ours
        rules:
          files: ["${base-path}/internal/cedar/rules/**", "!$test"]
          deny:
            - pkg: github.com/zentodo/zentodo/internal/rebac/graph
              desc: rules reach relationships through their own interface
        expr:
          list-mode: lax
          files: ["${base-path}/internal/cedar/expr/**", "!$test"]
          deny: *ours
        cedartext:
          list-mode: lax
          files: ["${base-path}/internal/cedar/syntax/**", "!$test"]
          allow:
            - github.com/zentodo/zentodo/pdp/policyfile
            - github.com/zentodo/zentodo/internal/base/report
          deny: *ours
        tuple:
          list-mode: lax
          files: ["${base-path}/internal/rebac/tuple/**", "!$test"]
          allow:
            - github.com/zentodo/zentodo/authzen
            - github.com/zentodo/zentodo/pdp/policyfile
            - github.com/zentodo/zentodo/internal/base/invalid
          deny: *ours
        zed:
          list-mode: lax
          files: ["${base-path}/internal/rebac/zed/**", "!$test"]
          allow:
            - github.com/zentodo/zentodo/pdp/policyfile
            - github.com/zentodo/zentodo/internal/rebac/caveat
            - github.com/zentodo/zentodo/internal/base/invalid
            - github.com/zentodo/zentodo/internal/base/mutation
            - github.com/zentodo/zentodo/internal/rebac/tuple
          deny: *ours
        cedar:
          list-mode: lax
          files: ["${base-path}/pdp/cedar/**", "!$test"]
          allow:
            - github.com/zentodo/zentodo/authzen
            - github.com/zentodo/zentodo/pdp/policyfile
            - github.com/zentodo/zentodo/internal/base/ids
            - github.com/zentodo/zentodo/internal/base/limit
            - github.com/zentodo/zentodo/internal/cedar/rules
            - github.com/zentodo/zentodo/internal/cedar/value
          deny: *ours
        rebac:
          list-mode: lax
          files: ["${base-path}/pdp/rebac/**", "!$test"]
          allow:
            - github.com/zentodo/zentodo/authzen
            - github.com/zentodo/zentodo/pdp/policyfile
            - github.com/zentodo/zentodo/internal/cedar/entity
            - github.com/zentodo/zentodo/internal/facts
            - github.com/zentodo/zentodo/internal/rebac/graph
            - github.com/zentodo/zentodo/internal/base/invalid
            - github.com/zentodo/zentodo/internal/base/limit
            - github.com/zentodo/zentodo/internal/rebac/tuple
          deny: *ours
        casbin:
          list-mode: lax
          files: ["${base-path}/pdp/casbin/**", "!$test"]
          allow:
            - github.com/zentodo/zentodo/authzen
            - github.com/zentodo/zentodo/pdp/policyfile
            - github.com/zentodo/zentodo/internal/base/near
            - github.com/zentodo/zentodo/internal/base/outline
            - github.com/zentodo/zentodo/internal/base/report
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
