package main

import (
	"bytes"
	"encoding/json"
	"io"
	"maps"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/goccy/go-yaml"
)

// These tests check the files in infra without Docker or Kubernetes, by giving
// their arguments and environments to the worker's own parser.

func readInfra(t *testing.T, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("..", "infra", name))
	if err != nil {
		t.Fatal(err)
	}
	return bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n"))
}

func decode[T any](t *testing.T, data []byte) (v T) {
	t.Helper()
	if err := yaml.Unmarshal(data, &v); err != nil {
		t.Fatal(err)
	}
	return v
}

// instruction returns the arguments of the Dockerfile's first such line.
func instruction(t *testing.T, name string) string {
	t.Helper()
	match := regexp.MustCompile(`(?m)^` + name + ` (.*)$`).FindSubmatch(readInfra(t, "Dockerfile"))
	if match == nil {
		t.Fatalf("the Dockerfile has no %s", name)
	}
	return string(match[1])
}

// containerOptions returns the settings of the image run with args and env,
// and the port that it listens on.
func containerOptions(t *testing.T, args []string, env environment) (o options, port string) {
	t.Helper()
	var entrypoint []string
	if err := json.Unmarshal([]byte(instruction(t, "ENTRYPOINT")), &entrypoint); err != nil {
		t.Fatalf("ENTRYPOINT must be a JSON list, or SIGTERM would go to a shell: %v", err)
	}
	o, err := parseOptions(append(entrypoint[1:], args...), env, io.Discard)
	if err != nil {
		t.Fatal(err)
	}
	var help strings.Builder
	_, _ = parseOptions([]string{"--help"}, env, &help)
	for key := range env {
		if !strings.HasPrefix(key, "AWS_") && !regexp.MustCompile(`\b`+key+`\b`).MatchString(help.String()) {
			t.Errorf("the worker does not read %s", key)
		}
	}
	host, port, _ := net.SplitHostPort(o.listen)
	if host != "" || port != instruction(t, "EXPOSE") {
		t.Errorf("the container listens on %s, want every interface and the exposed port", o.listen)
	}
	return o, port
}

func TestImage(t *testing.T) {
	goLine := regexp.MustCompile(`(?m)^go (\d+\.\d+)`).FindSubmatch(readInfra(t, "../go.mod"))
	if from := instruction(t, "FROM"); !strings.Contains(from, "golang:"+string(goLine[1])+".") {
		t.Errorf("the image is built with %q, but go.mod has %s", from, goLine[0])
	}
	out, err := exec.CommandContext(t.Context(), "go", "list", "-deps", ".").Output()
	if err != nil {
		t.Fatal(err)
	}
	admitted := strings.Fields(string(readInfra(t, "../.dockerignore")))
	for pkg := range strings.FieldsSeq(string(out)) {
		if path, ours := strings.CutPrefix(pkg, "github.com/topogrid/topogrid/"); ours {
			if top, _, _ := strings.Cut(path, "/"); !slices.Contains(admitted, "!"+top) {
				t.Errorf(".dockerignore keeps %s out of the build", path)
			}
		}
	}
}

func TestCompose(t *testing.T) {
	type service struct {
		Image          string
		Build          struct{ Context, Dockerfile string }
		Command        []string
		Entrypoint     []string
		Environment    environment
		Ports, Volumes []string
		Healthcheck    struct{ Test []string }
		DependsOn      map[string]struct{ Condition string } `yaml:"depends_on"`
		Grace          time.Duration                         `yaml:"stop_grace_period"`
	}
	file := decode[struct {
		Services map[string]service
		Volumes  map[string]*struct{}
	}](t, readInfra(t, "compose.yaml"))

	var addresses []string // Within the network.
	for name, s := range file.Services {
		if name != "worker" && !regexp.MustCompile(`:v?\d+\.\d+`).MatchString(s.Image) {
			t.Errorf("%s: image %q is not pinned", name, s.Image)
		}
		for _, port := range s.Ports {
			if !strings.HasPrefix(port, "127.0.0.1:") {
				t.Errorf("%s: port %s is not on loopback", name, port)
			}
			addresses = append(addresses, name+port[strings.LastIndex(port, ":"):])
		}
		for other, on := range s.DependsOn {
			target, ok := file.Services[other]
			if !ok || on.Condition == "service_healthy" && target.Healthcheck.Test == nil {
				t.Errorf("%s waits for %s, which can never be %s", name, other, on.Condition)
			}
		}
		for _, volume := range s.Volumes {
			source, _, _ := strings.Cut(volume, ":")
			if _, named := file.Volumes[source]; !named {
				decode[map[string][]struct{ Value any }](t, readInfra(t, source))
			}
		}
	}

	worker, store := file.Services["worker"], file.Services["store"]
	readInfra(t, filepath.Join(worker.Build.Context, worker.Build.Dockerfile))
	o, _ := containerOptions(t, worker.Command, worker.Environment)
	if len(worker.Ports) > 0 {
		t.Error("a worker that publishes a port cannot be scaled")
	}
	if o.drain >= worker.Grace {
		t.Errorf("the worker drains for %v, but is killed after %v", o.drain, worker.Grace)
	}
	bucket, err := url.Parse(o.store)
	if err != nil {
		t.Fatal(err)
	}
	for _, address := range []string{o.temporal.HostPort, strings.TrimPrefix(bucket.Query().Get("endpoint"), "http://")} {
		if !slices.Contains(addresses, address) {
			t.Errorf("the worker calls %s, but the services are at %v", address, addresses)
		}
	}
	if !slices.Contains(file.Services["bucket"].Entrypoint, "/data/"+bucket.Host) {
		t.Errorf("nothing creates the bucket %s", bucket.Host)
	}
	if worker.Environment["AWS_ACCESS_KEY_ID"] != store.Environment["ROOT_ACCESS_KEY"] ||
		worker.Environment["AWS_SECRET_ACCESS_KEY"] != store.Environment["ROOT_SECRET_KEY"] {
		t.Error("the worker's S3 credentials are not the store's")
	}
}

func TestKubernetes(t *testing.T) {
	type named struct{ Name string }
	type probe struct {
		HTTPGet struct{ Path, Port string } `yaml:"httpGet"`
	}
	type container struct {
		Image string
		Args  []string
		Ports []struct {
			Name   string
			Number int `yaml:"containerPort"`
		}
		EnvFrom []struct {
			ConfigMap named `yaml:"configMapRef"`
		} `yaml:"envFrom"`
		Liveness  probe `yaml:"livenessProbe"`
		Readiness probe `yaml:"readinessProbe"`
	}
	type object struct {
		Metadata named
		Spec     struct {
			Selector struct {
				Labels map[string]string `yaml:"matchLabels"`
			}
			Template struct {
				Metadata struct{ Labels, Annotations map[string]string }
				Spec     struct {
					Account    string `yaml:"serviceAccountName"`
					Grace      int    `yaml:"terminationGracePeriodSeconds"`
					Containers []container
				}
			}
		}
	}
	kustomization := decode[struct {
		Resources  []string
		Images     []named
		ConfigMaps []struct {
			Name     string
			Literals []string
		} `yaml:"configMapGenerator"`
	}](t, readInfra(t, "kubernetes/kustomization.yaml"))
	first, second, _ := bytes.Cut(readInfra(t, "kubernetes/"+kustomization.Resources[0]), []byte("\n---\n"))
	account, deployment := decode[object](t, first), decode[object](t, second).Spec
	pod, settings := deployment.Template, kustomization.ConfigMaps[0]
	c := pod.Spec.Containers[0]

	env := environment{}
	for _, literal := range settings.Literals {
		key, value, _ := strings.Cut(literal, "=")
		env[key] = value
	}
	o, port := containerOptions(t, c.Args, env)
	for _, tt := range []struct{ what, got, want string }{
		{"service account", pod.Spec.Account, account.Metadata.Name},
		{"image", c.Image, kustomization.Images[0].Name},
		{"config map", c.EnvFrom[0].ConfigMap.Name, settings.Name},
		{"container port", strconv.Itoa(c.Ports[0].Number), port},
		{"metrics port", pod.Metadata.Annotations["prometheus.io/port"], port},
		{"liveness probe", c.Liveness.HTTPGet.Port + c.Liveness.HTTPGet.Path, c.Ports[0].Name + "/healthz"},
		{"readiness probe", c.Readiness.HTTPGet.Port + c.Readiness.HTTPGet.Path, c.Ports[0].Name + "/readyz"},
	} {
		if tt.got != tt.want || tt.got == "" {
			t.Errorf("the %s is %q, want %q", tt.what, tt.got, tt.want)
		}
	}
	if labels := deployment.Selector.Labels; len(labels) == 0 || !maps.Equal(labels, pod.Metadata.Labels) {
		t.Errorf("the deployment selects %v, but its pods have %v", labels, pod.Metadata.Labels)
	}
	if grace := time.Duration(pod.Spec.Grace) * time.Second; o.drain >= grace {
		t.Errorf("the worker drains for %v, but is killed after %v", o.drain, grace)
	}
}
