// Pipeline finds the commonest long words in some files, by default this
// project's manual. It is a graph of its own on topogrid's engine. Run it twice,
// or edit a file or a step between runs, to see what the cache keeps.
package main

import (
	"context"
	"embed"
	"fmt"
	"log"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/starter/launch"
)

//go:embed *.go
var source embed.FS // so that a step's key holds its code

var countsOut, topOut = dag.Output[map[string]int]("counts"), dag.Output[[]string]("top")

// count counts the long words of one text.
type count struct {
	Text    dag.Input[[]byte]
	Letters int
}

func (s count) Run(ctx context.Context, job *dag.Job) error {
	text, err := s.Text.Load(ctx, job)
	if err != nil {
		return err
	}
	counts := map[string]int{}
	for _, word := range regexp.MustCompile(fmt.Sprintf(`\pL{%d,}`, s.Letters)).FindAll(text, -1) {
		counts[strings.ToLower(string(word))]++
	}
	return countsOut.Save(ctx, job, counts)
}

// rank adds up the counts, and keeps the five commonest words.
type rank struct {
	Counts map[string]dag.Input[map[string]int]
}

func (s rank) Run(ctx context.Context, job *dag.Job) error {
	total := map[string]int{}
	if err := dag.LoadEach(ctx, job, s.Counts, func(_ string, counts map[string]int) {
		for word, n := range counts {
			total[word] += n
		}
	}); err != nil {
		return err
	}
	words := slices.Sorted(maps.Keys(total))
	slices.SortStableFunc(words, func(a, b string) int { return total[b] - total[a] })
	return topOut.Save(ctx, job, words[:min(len(words), 5)])
}

var words = dag.Define("words", source, func(g dag.Scope, files []artifact.File) {
	all := rank{Counts: map[string]dag.Input[map[string]int]{}}
	for _, f := range files {
		name := filepath.Base(f.Path)
		all.Counts[name] = countsOut.Of(g.At("File", name).Cell(count{Text: dag.File(f.Ref), Letters: 7}))
	}
	g.Add(all)
})

func main() {
	ctx, paths := context.Background(), os.Args[1:]
	if len(paths) == 0 {
		paths = must(filepath.Glob("docs/*.md"))
	}
	home := must(launch.Open(ctx, launch.Options{Log: os.Stderr}, words))
	defer home.Close(ctx)
	files := must(home.Files(paths...))
	run := must(home.Run(ctx, must(words.Plan(files)), &artifact.Run{Name: "words", Files: files}))
	fmt.Println(must(topOut.From(ctx, run, "rank", "")))
	computed, cached := 0, 0
	for _, c := range run.Counts() {
		computed, cached = computed+c.Computed, cached+c.Cached
	}
	fmt.Printf("%d computed, %d cached\n", computed, cached)
}

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}
