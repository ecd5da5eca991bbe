# Run with https://taskfile.dev, or without installing it:
#   go run github.com/go-task/task/v3/cmd/task@v3.54.0 --list
#
# All but release use Go's default build flags, and so share one build cache.
version: "3"

tasks:
  default:
    silent: true
    cmd: "'{{.TASK_EXE}}' --list"

  build:
    desc: Build starter and worker into bin/
    cmd: go build -o bin/ ./starter ./worker

  test:
    desc: Run every test
    cmd: go test {{.CLI_ARGS}} ./...

  faults:
    desc: Run 50 seeded trials of kills and a bad store; TRIALS=n changes the number
    cmd: go test ./starter -count=1 -timeout 1h -v -parallel 6 -run '^TestFaults$' -trials {{.TRIALS | default 50}}

  postgres:
    desc: Run the cluster test against Temporal on a throwaway PostgreSQL; PGBIN=folder finds its programs
    vars:
      FOUND:
        sh: pg_config --bindir 2>/dev/null || ls -d /usr/lib/postgresql/*/bin 2>/dev/null | tail -n 1
    preconditions:
      - sh: test -x '{{.PGBIN | default .FOUND}}/initdb'
        msg: PostgreSQL's server was not found; install it, or give PGBIN the folder of initdb
    cmd: go test ./starter -count=1 -v -run '^TestClusterOnPostgres$' -postgres '{{.PGBIN | default .FOUND}}'

  lint:
    desc: Run gofmt, go vet and golangci-lint, as CI does
    cmd: bash .ci/run lint

  compat:
    desc: Check the Go API, commands, settings, outputs and a stored home against the release's
    cmds:
      - bash .ci/run api
      - go test ./starter ./worker -run '^TestReleased'

  demo:
    desc: Run the whole study on a synthetic market
    cmd: go run ./starter run --demo {{.CLI_ARGS}}

  bench:
    desc: Measure the speed of each stage
    cmd: go run ./infra/bench {{.CLI_ARGS}}

  release:
    desc: Write archives and checksums to dist/; TARGETS="linux/amd64 ..." picks the systems
    vars:
      TARGETS: '{{.TARGETS | default "linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64"}}'
    cmd: bash infra/release.sh {{.TARGETS}}
