package barfile

import (
	"fmt"
	"os"
	"sync"
	"unsafe"

	"github.com/topogrid/topogrid/pkg/market"
)

// rowsInMemory is how many scanned rows, of 60 bytes each, wait in memory.
const rowsInMemory = 2 << 20

// A shelf holds the rows of sheets that wait for the others of their layout.
// Past its room they go to a temporary file, so that no file is parsed twice
// and memory does not follow the size of the data set.
type shelf struct {
	mu     sync.Mutex
	room   int // in rows
	file   *os.File
	end    int64
	closed bool
}

// put takes in a track. The rows stay in memory if the file cannot be written.
func (s *shelf) put(t *track) {
	bars, notes := bytesOf(t.bars), bytesOf(t.notes)
	file, at := s.reserve(t.count, len(bars)+len(notes))
	if file == nil {
		return
	}
	notesAt := at + int64(len(bars))
	if _, err := file.WriteAt(bars, at); err != nil {
		return
	}
	if _, err := file.WriteAt(notes, notesAt); err != nil {
		return
	}
	noted := len(t.notes)
	t.rows, t.shelved = rows{}, func() (rows, error) {
		r := rows{make([]market.Bar, t.count), make([]note, noted)}
		_, err := file.ReadAt(bytesOf(r.bars), at)
		if err == nil {
			_, err = file.ReadAt(bytesOf(r.notes), notesAt)
		}
		if err != nil {
			return rows{}, fmt.Errorf("read its rows back from a temporary file: %w", err)
		}
		return r, nil
	}
}

// reserve returns a place in the file, or nil if the rows are to stay in memory.
func (s *shelf) reserve(rows, size int) (*os.File, int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.room -= rows; s.room >= 0 || s.closed {
		return nil, 0
	}
	if s.file == nil {
		var err error
		if s.file, err = os.CreateTemp("", "topogrid-rows-"); err != nil {
			return nil, 0
		}
		_ = os.Remove(s.file.Name()) // Where an open file can be removed, not even a crash leaves it behind.
	}
	s.end += int64(size)
	return s.file, s.end - int64(size)
}

func (s *shelf) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed = true; s.file != nil {
		s.file.Close()
		_ = os.Remove(s.file.Name()) // It is usually gone already.
	}
}

// bytesOf views values that hold no pointers as bytes, for this process to read back.
func bytesOf[T market.Bar | note](values []T) []byte {
	var one T
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(one)))
}

// load returns the track's rows, from wherever they are.
func (t *track) load() (rows, error) {
	if t.shelved != nil {
		return t.shelved()
	}
	return t.rows, nil
}
