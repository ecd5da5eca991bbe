// Apidiff fails if the module's exported API would break a program written for
// the release. It is a module of its own, so that its libraries stay out of
// topogrid's.
//
//	go run -C infra/compat/apidiff .                  # compare with released.zip
//	go run -C infra/compat/apidiff . -record FOLDER   # make the source in FOLDER the baseline
package main

import (
	"archive/zip"
	"bytes"
	"errors"
	"flag"
	"fmt"
	"go/token"
	"go/types"
	"log"
	"os"
	"slices"
	"strings"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/go/gcexportdata"
	"golang.org/x/tools/go/packages"
)

const (
	module   = "github.com/topogrid/topogrid"
	root     = "../../.."
	baseline = "released.zip" // each package's export data
)

func main() {
	log.SetFlags(0)
	released := flag.String("record", "", "write the baseline from the source in this `folder`")
	flag.Parse()
	run := compare
	if *released != "" {
		run = func() error { return record(*released) }
	}
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

// load returns the packages in dir that another module can import. It reads
// the compiler's export data, which is in the build cache after any build.
func load(dir string) ([]*types.Package, error) {
	listed, err := packages.Load(&packages.Config{Dir: dir, Mode: packages.NeedName | packages.NeedFiles}, "./...")
	if err != nil {
		return nil, err
	}
	var paths []string
	for _, p := range listed {
		if p.Name != "main" && len(p.GoFiles) > 0 && !slices.Contains(strings.Split(p.PkgPath, "/"), "internal") {
			paths = append(paths, p.PkgPath)
		}
	}
	loaded, err := packages.Load(&packages.Config{Dir: dir, Mode: packages.NeedName | packages.NeedTypes}, paths...)
	if err != nil {
		return nil, err
	}
	if packages.PrintErrors(loaded) > 0 {
		return nil, errors.New("the module does not compile")
	}
	var public []*types.Package
	for _, p := range loaded {
		public = append(public, p.Types)
	}
	return public, nil
}

func record(dir string) error {
	public, err := load(dir)
	if err != nil {
		return err
	}
	var b bytes.Buffer
	z := zip.NewWriter(&b)
	for _, p := range public {
		w, err := z.Create(p.Path())
		if err != nil {
			return err
		}
		// An empty set of files keeps their paths out of the baseline.
		if err := gcexportdata.Write(w, token.NewFileSet(), p); err != nil {
			return err
		}
	}
	if err := z.Close(); err != nil {
		return err
	}
	return os.WriteFile(baseline, b.Bytes(), 0o666)
}

func recorded() ([]*types.Package, error) {
	z, err := zip.OpenReader(baseline)
	if err != nil {
		return nil, err
	}
	defer z.Close()
	var public []*types.Package
	files, imports := token.NewFileSet(), map[string]*types.Package{}
	for _, f := range z.File {
		r, err := f.Open()
		if err != nil {
			return nil, err
		}
		p, err := gcexportdata.Read(r, files, imports, f.Name)
		if err != nil {
			return nil, err
		}
		public = append(public, p)
	}
	return public, nil
}

func compare() error {
	before, err := recorded()
	if err != nil {
		return fmt.Errorf("%s: %w", baseline, err)
	}
	after, err := load(root)
	if err != nil {
		return err
	}
	report := apidiff.ModuleChanges(&apidiff.Module{Path: module, Packages: before}, &apidiff.Module{Path: module, Packages: after})
	var breaks []string
	for _, c := range report.Changes {
		if !c.Compatible {
			breaks = append(breaks, c.Message)
		}
	}
	if slices.Sort(breaks); len(breaks) > 0 {
		return fmt.Errorf("these changes break the released API:\n%s", strings.Join(breaks, "\n"))
	}
	fmt.Printf("The %d released packages keep their API, with %d additions.\n", len(before), len(report.Changes))
	return nil
}
