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

  lint:
    desc: Run gofmt, go vet and golangci-lint, as CI does
    cmd: bash .ci/run lint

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
