version: "2"

run:
  build-tags: [e2e]
  allow-parallel-runners: true

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

formatters:
  enable: [gofmt]

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - misspell
    - nolintlint
    - rowserrcheck
    - unconvert
    - usestdlibvars

  exclusions:
    presets: [std-error-handling]
    rules:
      # Tests, and the packages that only serve them, may import across layers.
      - path: (_test\.go$|^e2e/|^bench/|^internal/apptest/|^storage/storagetest/)
        linters: [depguard]
      # Test clients read and close the body before they hand the response back.
      - path: _test\.go$
        linters: [bodyclose]

  settings:
    # Imports run one way:
    # cmd → app → HTTP packages → login → account, grant → storage, homeserver → leaves.
    # A trailing $ matches the package alone; without it, its sub-packages too.
    depguard:
      rules:
        fosite:
          files: ["!${base-path}/authz/**"]
          deny:
            - { pkg: github.com/ory/fosite, desc: only authz imports fosite }
        gorm:
          files: ["!${base-path}/storage/**"]
          deny:
            - { pkg: gorm.io/, desc: only storage imports GORM }
        wiring:
          files:
            - "!${base-path}/cmd/**"
            - "!${base-path}/internal/app/**"
            - "!${base-path}/internal/config/**"
            - "!${base-path}/internal/demo/**"
          deny:
            - { pkg: keymaker/internal/config, desc: only the commands and app read the config }
            - { pkg: keymaker/internal/app$, desc: only the commands import app }
        test-support:
          deny:
            - { pkg: keymaker/internal/apptest, desc: only tests import apptest }
            - { pkg: keymaker/storage/storagetest, desc: only tests import storagetest }
            - { pkg: keymaker/e2e, desc: only tests import e2e }
        http:
          files: ["!${base-path}/cmd/**", "!${base-path}/internal/app/**"]
          deny:
            - { pkg: keymaker/authz$, desc: &http only app imports an HTTP package }
            - { pkg: keymaker/internal/web$, desc: *http }
            - { pkg: keymaker/internal/matrixapi$, desc: *http }
            - { pkg: keymaker/internal/gateway$, desc: *http }
            - { pkg: keymaker/internal/adminapi$, desc: *http }
        stage-engine:
          files: ["${base-path}/internal/login/*.go"]
          deny:
            - { pkg: net/http, desc: the stage engine knows no transport }
        below-login:
          files: ["${base-path}/internal/account/**", "${base-path}/internal/grant/**"]
          deny:
            - &login { pkg: keymaker/internal/login, desc: &up imports run one way }
        below-domain:
          files:
            - "${base-path}/storage/**"
            - "${base-path}/internal/homeserver/**"
            - "${base-path}/internal/ratelimit/**"
          deny:
            - *login
            - &account { pkg: keymaker/internal/account, desc: *up }
            - &grant { pkg: keymaker/internal/grant, desc: *up }
        leaves:
          files:
            - "${base-path}/internal/httpx/**"
            - "${base-path}/internal/macaroon/**"
            - "${base-path}/internal/secret/**"
            - "${base-path}/static/**"
            - "${base-path}/templates/**"
          deny:
            - *login
            - *account
            - *grant
            - { pkg: keymaker/internal/homeserver, desc: *up }
            - { pkg: keymaker/storage, desc: *up }
        scopes:
          files: ["${base-path}/scopes/**"]
          list-mode: strict
          allow: [$gostd]
