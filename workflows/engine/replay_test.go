package engine

import (
	"bytes"
	"compress/gzip"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/history/v1"
	"go.temporal.io/api/taskqueue/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/worker"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/reflect/protopath"
	"google.golang.org/protobuf/reflect/protorange"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/topogrid/topogrid/pkg/artifact"
)

// A change that fails this test would strand the studies that are running when
// their workers are upgraded. Put it behind workflow.GetVersion.
func TestRecordedHistoriesReplay(t *testing.T) {
	t.Parallel()
	replayer := worker.NewWorkflowReplayer()
	registerWorkflows(replayer)
	unseen := map[string]bool{runWorkflow: true, pageWorkflow: true, "Panel": true, "Variant": true}
	for _, name := range must(filepath.Glob("testdata/*.json.gz")) {
		text := must(gzip.NewReader(bytes.NewReader(must(os.ReadFile(name)))))
		h := must(client.HistoryFromJSON(text, client.HistoryJSONOptions{}))
		delete(unseen, h.Events[0].GetWorkflowExecutionStartedEventAttributes().GetWorkflowType().GetName())
		for range 50 { // The order of a map differs from one replay to the next.
			if err := replayer.ReplayWorkflowHistory(quiet, h); err != nil {
				t.Fatalf("%s: %v", name, err)
			}
		}
	}
	if len(unseen) > 0 {
		t.Errorf("no history of %v", unseen)
	}
}

var recordFrom = flag.String("record", "", "`address` of a Temporal server whose histories to add to testdata")

// TestRecord keeps, for each type of workflow and way of ending, the longest
// history on a server. testdata/README.md says how to use it.
func TestRecord(t *testing.T) {
	if *recordFrom == "" {
		t.Skip("give -record to add histories")
	}
	c := must(client.Dial(client.Options{HostPort: *recordFrom, Logger: quiet}))
	defer c.Close()
	longest := map[string]*history.History{}
	list := must(c.ListWorkflow(t.Context(), &workflowservice.ListWorkflowExecutionsRequest{Query: `ExecutionStatus != "Running"`}))
	for _, w := range list.Executions {
		h := new(history.History)
		for events := c.GetWorkflowHistory(t.Context(), w.Execution.WorkflowId, w.Execution.RunId, false, 0); events.HasNext(); {
			h.Events = append(h.Events, must(events.Next()))
		}
		if kind := fmt.Sprint(strings.Fields(w.Type.Name)[0], "-", w.Status); len(h.Events) > len(longest[kind].GetEvents()) {
			longest[kind] = h
		}
	}
	for kind, h := range longest {
		must(0, protorange.Range(h.ProtoReflect(), scrub))
		var buf bytes.Buffer
		w := gzip.NewWriter(&buf)
		must(w.Write(must(protojson.Marshal(h))))
		must(0, w.Close())
		name := fmt.Sprintf("testdata/%s-%.6s.json.gz", kind, artifact.Sum(buf.Bytes()).Digest)
		must(0, os.WriteFile(name, buf.Bytes(), 0o644))
	}
}

// scrub removes the names of hosts and the paths of files.
func scrub(at protopath.Values) error {
	m, ok := at.Index(-1).Value.Interface().(protoreflect.Message)
	if !ok {
		return nil
	}
	for _, name := range []protoreflect.Name{"identity", "user_metadata", "stack_trace"} {
		if field := m.Descriptor().Fields().ByName(name); field != nil {
			m.Clear(field)
		}
	}
	if queue, ok := m.Interface().(*taskqueue.TaskQueue); ok && queue.Kind == enums.TASK_QUEUE_KIND_STICKY {
		queue.Name = "sticky"
	}
	return nil
}
