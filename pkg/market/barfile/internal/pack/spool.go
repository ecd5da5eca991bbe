package pack

import (
	"bytes"
	"crypto/rand"
	"io"
	"os"
	"path/filepath"
	"runtime"
)

// A Spool keeps streams so that they can be read at any offset: in memory
// while they are small, and then in a temporary file.
type Spool struct {
	Memory int64 // how many more bytes may stay in memory

	file *os.File
	end  int64
}

// withoutDisk is how much stays in memory where there is no temporary folder,
// as in a bare container.
const withoutDisk = 1 << 30

// Add reads r to its end.
func (s *Spool) Add(r io.Reader) (*io.SectionReader, error) {
	head, err := io.ReadAll(io.LimitReader(r, s.Memory+1))
	if err != nil {
		return nil, err
	}
	if size := int64(len(head)); size <= s.Memory {
		s.Memory -= size
		return io.NewSectionReader(bytes.NewReader(head), 0, size), nil
	}
	if s.file == nil {
		if s.file, err = nameless(); err != nil {
			if s.Memory == withoutDisk {
				return nil, noRoom(err)
			}
			s.Memory = withoutDisk
			return s.Add(io.MultiReader(bytes.NewReader(head), r))
		}
	}
	start := s.end
	if _, err := io.Copy(appender{s}, io.MultiReader(bytes.NewReader(head), io.LimitReader(r, MaxBytes))); err != nil {
		return nil, err
	}
	if s.end-start > MaxBytes {
		return nil, TooLarge("the file", MaxBytes)
	}
	return io.NewSectionReader(s.file, start, s.end-start), nil
}

// Close frees the temporary file.
func (s *Spool) Close() {
	if s.file != nil {
		_ = s.file.Close() // Nothing in it is needed.
	}
}

type appender struct{ *Spool }

func (a appender) Write(p []byte) (int, error) {
	n, err := a.file.Write(p)
	a.end += int64(n)
	if err != nil {
		return n, noRoom(err)
	}
	return n, nil
}

func noRoom(err error) error {
	return Refuse("found no room to unpack the file (%w); set TMPDIR to a folder that has some", err)
}

// nameless opens a file that goes when it is closed, however the process ends.
func nameless() (*os.File, error) {
	const deleteOnClose = 0x04000000 // Windows cannot remove an open file.
	name, flag := filepath.Join(os.TempDir(), "topogrid-"+rand.Text()), os.O_RDWR|os.O_CREATE|os.O_EXCL
	if runtime.GOOS == "windows" {
		return os.OpenFile(name, flag|deleteOnClose, 0o600)
	}
	f, err := os.OpenFile(name, flag, 0o600)
	if err != nil {
		return nil, err
	}
	return f, os.Remove(name)
}
