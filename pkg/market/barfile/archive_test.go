package barfile

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
	"github.com/ulikunitz/xz"
)

// zipOf returns a zip archive of names and their contents.
func zipOf(files ...string) string {
	var b strings.Builder
	z := zip.NewWriter(&b)
	for file := range slices.Chunk(files, 2) {
		must(io.WriteString(must(z.Create(file[0])), file[1]))
	}
	must(0, z.Close())
	return b.String()
}

// zipDeclaring returns a zip archive of one member, whose header may be untrue.
func zipDeclaring(h zip.FileHeader, content string) string {
	var b strings.Builder
	z := zip.NewWriter(&b)
	h.Name, h.CompressedSize64 = "A.csv", uint64(len(content))
	must(io.WriteString(must(z.CreateRaw(&h)), content))
	must(0, z.Close())
	return b.String()
}

func tarOf(files ...string) string {
	var b strings.Builder
	w := tar.NewWriter(&b)
	for file := range slices.Chunk(files, 2) {
		must(0, w.WriteHeader(&tar.Header{Name: file[0], Size: int64(len(file[1]))}))
		must(io.WriteString(w, file[1]))
	}
	must(0, w.Close())
	return b.String()
}

var compressors = map[string]func(io.Writer) io.WriteCloser{
	"zstd": func(w io.Writer) io.WriteCloser { return must(zstd.NewWriter(w)) },
	"xz":   func(w io.Writer) io.WriteCloser { return must(xz.NewWriter(w)) },
	"LZ4":  func(w io.Writer) io.WriteCloser { return lz4.NewWriter(w) },
}

func compressed(codec, text string) string {
	var b bytes.Buffer
	w := compressors[codec](&b)
	must(io.WriteString(w, text))
	must(0, w.Close())
	return b.String()
}

// readFolder reads a folder that holds one file.
func readFolder(t *testing.T, name, content string) (*File, []string, error) {
	dir := t.TempDir()
	must(0, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o666))
	entries, warnings, err := Find([]string{dir})
	if err != nil {
		return nil, nil, err
	}
	for _, e := range entries {
		if got := OnDisk(e.Path); got != filepath.Join(dir, name) {
			t.Errorf("OnDisk(%s) = %s", e.Path, got)
		}
	}
	files, err := ReadAll(entries, Options{}, xnys)
	if err != nil {
		return nil, nil, err
	}
	series, _, err := Merge(files)
	return &File{Series: series}, warnings, err
}

func TestPackedFiles(t *testing.T) {
	text, early, late := plain(week()), plain(week()[:156]), plain(week()[156:])
	// Over a mebibyte goes to a temporary file.
	padding := strings.Repeat(text, 60)
	for name, c := range map[string]struct{ content, assets string }{
		"A.csv.zst":    {compressed("zstd", text), "A"},
		"A.zst":        {compressed("zstd", early) + compressed("zstd", strings.TrimPrefix(late, plainHeader)), "A"},
		"A.csv.xz":     {compressed("xz", text), "A"},
		"A.csv.lz4":    {compressed("LZ4", text), "A"},
		"download.zip": {zipOf("bars/", "", "bars/B.csv", text, `bars\A.csv.gz`, gzipped(text), "__MACOSX/bars/._B.csv", "\x00\x05"), "A B"},
		"A.zip":        {zipOf("2025-03-05.csv", early, "2025-03-07.csv", late), "A"},
		"B.zip":        {zipOf("B", text), "B"},
		"above.zip":    {zipOf("../../A.csv", text, "/B.csv", text), "A B"},
		"nested.zip":   {zipOf("A.zip", zipOf("2025.csv", text), "more.tar", tarOf("B.csv", text)), "A B"},
		"all.tar.gz":   {gzipped(tarOf("./.hidden", padding, "./A.csv", text, "./B.csv", text)), "A B"},
	} {
		t.Run(name, func(t *testing.T) {
			f, warnings, err := readFolder(t, name, c.content)
			if err != nil {
				t.Fatal(err)
			}
			wantBars(t, f, week(), strings.Fields(c.assets)...)
			wantWarnings(t, warnings)
		})
	}
}

func TestWhatIsBesideTheBarsIsNoted(t *testing.T) {
	text := plain(week())
	f, warnings, err := readFolder(t, "d.zip", zipOf("A.csv", text, "_Read_Me_first.txt", text, "Terms of Use.txt", "", "logo.png", "",
		"out/study.yaml", "", "out/summary.json", "", "out/B.csv", text))
	if err != nil {
		t.Fatal(err)
	}
	wantBars(t, f, week(), "A")
	wantWarnings(t, warnings, "skipped the folder d.zip/out, which holds a run's results",
		"skipped 2 files named as notes or terms (d.zip/Terms of Use.txt, d.zip/_Read_Me_first.txt); name a file directly to have it read",
		"skipped 1 file of unknown type (d.zip/logo.png); name a file directly to have it read")
}

func TestPackedFilesThatAreRefused(t *testing.T) {
	const expands = "over 200 times its size"
	text, blanks := plain(week()), strings.Repeat(strings.Repeat(" ", 999)+"\n", 1000)
	size, whole := uint64(len(text)), zipOf("A.csv", text)
	noise := make([]byte, 1<<20)
	must(rand.NewChaCha8([32]byte{}).Read(noise))
	var many []string
	for i := range 40 {
		many = append(many, fmt.Sprintf("A%d.csv", i), blanks)
	}
	for name, c := range map[string]struct{ content, says string }{
		"blank.csv.zst": {strings.Repeat(compressed("zstd", blanks), 40), expands},
		"blank.csv.xz":  {strings.Repeat(compressed("xz", blanks), 40), expands},
		"blank.tar.zst": {compressed("zstd", tarOf(many...)), expands},
		"many.zip":      {zipOf(many...), expands},
		"padded.zip":    {zipOf("A.csv", strings.Repeat(blanks, 40), ".noise", string(noise)), "A.csv: the file unpacks to " + expands},
		"inner.zip":     {zipOf("a.zip", zipOf(many[:40]...), "b.zip", zipOf(many[40:]...)), expands},
		"stated.zip":    {zipDeclaring(zip.FileHeader{UncompressedSize64: 1 << 40}, text), expands},
		"deep.zip":      {zipOf("a.zip", zipOf("b.zip", zipOf("c.zip", whole))), "over 3 deep"},
		"twice.zip":     {zipOf("A.csv", text, "./A.csv", text), "two files named A.csv"},
		"password.zip":  {zipDeclaring(zip.FileHeader{Flags: 1}, text), "A.csv: a zip archive with a password is not supported"},
		"method.zip":    {zipDeclaring(zip.FileHeader{Method: 9}, text), "(Deflate64) is not supported"},
		"hidden.zip":    {zipDeclaring(zip.FileHeader{UncompressedSize64: size / 2}, text), "A.csv: the zip data is damaged"},
		"checksum.zip":  {zipDeclaring(zip.FileHeader{UncompressedSize64: size, CRC32: 1}, text), "A.csv: the zip data is damaged"},
		"cut.zip":       {whole[:len(whole)/2], "cut.zip: the zip data is damaged"},
		"cut.tar":       {tarOf("A.csv", text)[:5000], "cut.tar: the tar data is damaged"},
		"page.zip":      {"<!DOCTYPE html>", "web page"},
		"zipped.csv":    {whole, "end its name in .zip"},
	} {
		_, _, err := readFolder(t, name, c.content)
		wantError(t, err, name, c.says)
	}
}

func TestAStreamThatIsCutAnywhereIsDamaged(t *testing.T) {
	for codec := range compressors {
		packed := compressed(codec, plain(week()[:20]))
		for end := 6; end < len(packed); end++ {
			if _, err := read(packed[:end], Options{}); !strings.Contains(fmt.Sprint(err), codec+" data is damaged") {
				t.Errorf("%s cut at %d of %d: the error is %v", codec, end, len(packed), err)
			}
		}
	}
}

// A worker must be able to tell a failing store from a damaged file.
func TestAReadersErrorIsKept(t *testing.T) {
	for _, packed := range []string{gzipped(plain(week())), compressed("zstd", plain(week())), parquetFile(week())} {
		r := io.MultiReader(strings.NewReader(packed[:1000]), iotest.ErrReader(os.ErrDeadlineExceeded))
		if _, err := Read(Source{Name: "X"}, r, Options{}, xnys); !errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("the error is %v", err)
		}
	}
}

func TestUnpackingNeedsNoTemporaryFolder(t *testing.T) {
	path, want := filepath.Join(t.TempDir(), "d.tgz"), strings.Repeat(plain(week()), 60)
	must(0, os.WriteFile(path, []byte(gzipped(tarOf("A.csv", want))), 0o666))
	t.Setenv("TMPDIR", filepath.Join(path, "absent"))
	r := must(Open(filepath.Join(path, "A.csv")))
	defer r.Close()
	if got := string(must(io.ReadAll(r))); got != want {
		t.Errorf("read %d bytes that are not the member's %d", len(got), len(want))
	}
}

func TestOpenSeesAChangedArchive(t *testing.T) {
	path := filepath.Join(t.TempDir(), "d.zip")
	for _, want := range []string{"old", "newer"} {
		must(0, os.WriteFile(path, []byte(zipOf("A.csv", want)), 0o666))
		r := must(Open(filepath.Join(path, "A.csv")))
		if got := string(must(io.ReadAll(r))); got != want {
			t.Errorf("read %q, want %q", got, want)
		}
		must(0, r.Close())
	}
	if _, err := Open(filepath.Join(path, "B.csv")); !os.IsNotExist(err) {
		t.Errorf("the error for a member that is not there is %v", err)
	}
}
