package embedded

import (
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
)

func TestUI(t *testing.T) {
	dir := t.TempDir()
	host := connect(t, Config{Dir: dir})
	startCount(t, dial(t, host), "shown", 0, 1)

	taken := must(net.Listen("tcp", loopbackAddress(0)))(t)
	defer taken.Close()
	if _, err := host.ServeUI(taken.Addr().(*net.TCPAddr).Port); err == nil {
		t.Error("ServeUI took a port that is in use")
	}
	url := must(host.ServeUI(0))(t)
	guest := connect(t, Config{Dir: dir})
	if got := guest.Info().UI; got != url || !strings.HasPrefix(url, "http://127.0.0.1:") {
		t.Errorf("the guest sees the UI at %q and the host at %q", got, url)
	}
	if second := must(guest.ServeUI(0))(t); second == url {
		t.Errorf("two UIs share %s", url)
	}

	const workflow = "/api/v1/namespaces/default/workflows/shown"
	type headers = map[string]string
	for _, tt := range []struct {
		name, method, path string
		headers            headers
		status             int
		body               string
	}{
		{"page", "GET", "/namespaces/default/workflows", nil, 200, "svelte"},
		{"no version check", "GET", "/api/v1/settings", nil, 200, `"NotifyOnNewVersion":false`},
		{"Markdown", "GET", "/render?content=**cell**", nil, 200, "<strong>cell</strong>"},
		{"by name", "GET", "/", headers{"Host": "localhost:9000"}, 200, "svelte"},
		{"link from a report", "GET", "/", headers{"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"}, 200, "svelte"},
		{"foreign host", "GET", workflow, headers{"Host": "localhost.example"}, 403, "only as localhost"},
		{"foreign read", "GET", workflow, headers{"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "cors"}, 403, "other sites"},
		{"foreign form", "POST", workflow + "/terminate", headers{"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"}, 403, ""},
		{"foreign origin", "POST", workflow + "/terminate", headers{"Origin": "http://site.example"}, 403, ""},
		{"still running", "GET", workflow, nil, 200, "STATUS_RUNNING"},
		{"own write", "POST", workflow + "/terminate", headers{"Sec-Fetch-Site": "same-origin", "Origin": url}, 200, ""},
		{"terminated", "GET", workflow, nil, 200, "STATUS_TERMINATED"},
	} {
		req := must(http.NewRequestWithContext(t.Context(), tt.method, url+tt.path, nil))(t)
		for k, v := range tt.headers {
			req.Header.Set(k, v)
		}
		req.Host = tt.headers["Host"]
		resp, err := http.DefaultClient.Do(req)
		check(t, err)
		body := must(io.ReadAll(resp.Body))(t)
		check(t, resp.Body.Close())
		if resp.StatusCode != tt.status || !strings.Contains(string(body), tt.body) {
			t.Errorf("%s: %s %.200s, want %d with %q", tt.name, resp.Status, body, tt.status, tt.body)
		}
	}
}
